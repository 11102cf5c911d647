declare module "#samples" {
  const samples: readonly import("./protocol.js").Sample[];
  export default samples;
}
