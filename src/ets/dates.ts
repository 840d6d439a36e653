// A spreadsheet takes 1/2/3 for a date, and saves it in the form of its own country.
const FORMS = [
  // 01.02.2003, 1/2/2003 and 1. 2. 2003
  /^\d\d?[./-] ?\d\d?[./-] ?(19|20)\d\d\b/,
  // 2003-02-01, 2001/2/3, 2001. 02. 03. and 2001年2月3日
  /^(19|20)\d\d([./-]|\p{L}) ?\d\d?\b/u,
  // 01.02.03 and 1-2-03, but not the individual address 1.1.10. With slashes it is still the address.
  /^(?=.*\b0\d|\d\d.\d\d)\d\d?[.-] ?\d\d?[.-] ?\d\d\b/,
  // 1/2/03 0:00
  /^\d\d?\/\d\d?\/\d\d \d\d?:\d\d/,
  // 01-Feb, 1. Feb 03, 1 February 2003 and 1月2日
  /^\d\d?([-./ ]+\p{L}{3,10}\.?([-./ ]+\d{2,4})?|\p{Lo} ?\d\d?\p{Lo})$/u,
  // Jan-45 and Feb 1, 2003
  /^\p{L}{3,4}\.?[-. ]\d\d$|^\p{L}{3,10}\.? \d\d?, \d{4}$/u,
];

/** Whether a cell that should hold a group address holds a date. */
export function isDate(text: string): boolean {
  return FORMS.some((form) => form.test(text));
}

/** Whether a bare number can be the count of days that a spreadsheet keeps for a date from 1930 to 2049. */
export function isDayNumber(text: string): boolean {
  return /^\d{5}$/.test(text) && Number(text) > 10_958 && Number(text) < 54_789;
}
