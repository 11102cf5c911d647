/** Hours ahead of UTC. Where a name is shared, CST is American, BST British and IST Indian. */
const ZONES = new Map(
  Object.entries({
    Z: 0,
    UTC: 0,
    GMT: 0,
    WET: 0,
    WEST: 1,
    BST: 1,
    CET: 1,
    MEZ: 1,
    CEST: 2,
    MESZ: 2,
    EET: 2,
    SAST: 2,
    EEST: 3,
    MSK: 3,
    IST: 5.5,
    SGT: 8,
    HKT: 8,
    AWST: 8,
    JST: 9,
    KST: 9,
    ACST: 9.5,
    AEST: 10,
    ACDT: 10.5,
    AEDT: 11,
    NZST: 12,
    NZDT: 13,
    BRT: -3,
    EDT: -4,
    EST: -5,
    CDT: -5,
    CST: -6,
    MDT: -6,
    MST: -7,
    PDT: -7,
    PST: -8,
    AKDT: -8,
    AKST: -9,
    HST: -10,
  }),
);

/** Minutes ahead of UTC for a name such as `CET`, or NaN. */
export const offsetOfName = (name: string): number => 60 * (ZONES.get(name.toUpperCase()) ?? NaN);

const clocks = new Map<string, Intl.DateTimeFormat>();

function offsetAt(clock: Intl.DateTimeFormat, moment: number): number {
  const [, sign = "+", hours = 0, minutes = 0] =
    /GMT([-+−])(\d\d):(\d\d)/.exec(clock.format(moment)) ?? [];
  return (sign === "+" ? 1 : -1) * (60 * Number(hours) + Number(minutes));
}

/**
 * Minutes ahead of UTC in a zone such as `Europe/Berlin`, or NaN if there is no such zone.
 *
 * @param written - The time on the zone's clocks, taken as UTC.
 */
export function offsetInRegion(region: string, written: number): number {
  const timeZone = region.toLowerCase();
  try {
    const clock =
      clocks.get(timeZone) ??
      new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
    clocks.set(timeZone, clock);
    return offsetAt(clock, written - 60_000 * offsetAt(clock, written));
  } catch {
    return NaN;
  }
}

/** Such as `+01:00`. */
export function spellOffset(minutes: number): string {
  const digits = [Math.floor(Math.abs(minutes) / 60), Math.abs(minutes) % 60];
  return (minutes < 0 ? "-" : "+") + digits.map((part) => String(part).padStart(2, "0")).join(":");
}
