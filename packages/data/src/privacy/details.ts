/** Recognises a person's detail in one cell, whatever its column is called. */

const EMAIL =
  /[\p{L}\d._%+'-]@[\p{L}\d-]{1,63}(?:\.[\p{L}\d-]{1,63}){0,8}\.(?!png|jpe?g|svg)\p{L}{2}/u;
const SECRET_ADDRESS =
  /:\/\/[^\s/@:]{0,200}:[^\s@]{1,200}@|[?&#][\w-]{0,30}(?:sig|signature|token|key|secret|password|pwd|auth)=[^\s&]/i;
const PHONES = [
  /^(?:\+|00)[1-9]\d{0,2}(?:[ .-]?\(\d{1,4}\))?(?:[ -]\d{1,10}){1,6}$/,
  /^\+[1-9]\d{9,14}$/,
  /^(?:\+?1[ .-]?|001-)?(?:\(\d{3}\) ?|\d{3}[ .-])\d{3}[ .-]\d{4}(?: ?(?:x|ext\.? ?)\d{1,6})?$/,
  /^0[1-9](?:[ .-]\d\d){4}$/,
  /^0(?:7\d{9}|[67]\d{8}|1[5-7]\d{8,9})$/,
  /^\(?0[1-9]\d{1,3}\)?[ /]\d{3,8}(?:[ -]\d{2,4}){0,2}$/,
];
/** Those of the United States, Britain, Brazil and Italy have a shape of their own. */
const NATIONAL_NUMBER =
  /^(?:\d{3}-\d\d-\d{4}|[A-Z]{2} ?\d\d ?\d\d ?\d\d ?[A-D]|\d{3}\.\d{3}\.\d{3}-\d\d|[A-Z]{6}\d\d[A-Z]\d\d[A-Z]\d{3}[A-Z])$/;
const CARD = /^(?:3[0468]\d{12}|3[47]\d{13}|(?:2[2-7]|35|[456]\d)\d{14}(?:\d{3})?)$/;

const STREETS = [
  /(?:^|, ?)\d{1,5}[a-z]?,? (?:[\p{L}\d.'-]+ ){1,4}(?:street|st|avenue|ave|road|rd|lane|ln|drive|dr|boulevard|blvd|court|ct|way|place|pl|terrace|close|crescent|circle|square|parkway|highway|hwy|trail|gardens|row|alley)\.?(?:$|,|\n| (?:apt|suite|ste|unit|flat|#|[NSEW]{1,2}\b|\d))/iu,
  /^[\p{L} .-]{2,40}(?:stra(?:ß|ss)e|str\.|weg|gasse|allee|platz|straat|laan|gatan|vägen|vej|veien) ?\d{1,4}/iu,
  /^\d{1,4}(?: bis)?,? (?:rue|avenue|boulevard|chemin|allée|impasse|place|quai) \p{L}/iu,
  /^(?:calle|avenida|paseo|plaza|rua|via|viale|piazza|corso|ul\.|ulica) [\p{L} .'-]{3,40},? \d{1,4}/iu,
  /^p\.? ?o\.? box \d/i,
];

export const digitCount = (text: string): number => text.replace(/\D/g, "").length;

function passesLuhn(digits: string): boolean {
  let sum = 0;
  for (const [place, digit] of [...digits].reverse().entries()) {
    const weighted = Number(digit) * (1 + (place % 2));
    sum += weighted > 9 ? weighted - 9 : weighted;
  }
  return sum % 10 === 0;
}

function isIban(compact: string): boolean {
  if (!/^[A-Z]{2}\d\d[A-Z\d]{11,30}$/.test(compact)) return false;
  const turned = compact.slice(4) + compact.slice(0, 4);
  return (
    BigInt(turned.replace(/[A-Z]/g, (letter) => `${Number.parseInt(letter, 36)}`)) % 97n === 1n
  );
}

/** A detail that nothing else looks like, so that even one among other labels must be hidden. */
export function certainDetail(text: string): string | undefined {
  if (SECRET_ADDRESS.test(text)) return "passwords or tokens";
  return text.includes("@") && EMAIL.test(text) ? "e-mail addresses" : undefined;
}

/** A detail by its shape or its check digits, which some other code could have by chance. */
export function likelyDetail(text: string): string | undefined {
  const digits = digitCount(text);
  if (digits === 0 || text.length > 200) return undefined;
  if (NATIONAL_NUMBER.test(text)) return "national identity numbers";
  if (digits >= 9) {
    const compact = text.replace(/[ -]/g, "");
    if (isIban(compact)) return "account numbers";
    const inFours = /^\d{4}(?:[ -]\d{4}){3}$/.test(text);
    if (CARD.test(compact) && (inFours || passesLuhn(compact))) return "card numbers";
    if (PHONES.some((phone) => phone.test(text))) return "phone numbers";
  }
  return STREETS.some((street) => street.test(text)) ? "street addresses" : undefined;
}

export function isPhoneOrNationalNumber(text: string): boolean {
  if (NATIONAL_NUMBER.test(text)) return true;
  return PHONES.some((phone) => phone.test(text)) && digitCount(text) >= 9;
}
