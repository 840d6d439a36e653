import { expect, test } from 'vitest';
import { csvRow } from '../../src/common/csv';
import { printable, show } from '../../src/common/text';

test('control characters cannot reach a terminal', () => {
  expect(printable('Küche\x1b[2J\n\x9b\u202e')).toBe('Küche\\x1b[2J\\x0a\\x9b\\u202e');
});

test('a huge value stays short in a message', () => {
  expect(show('x'.repeat(1e6)).length).toBeLessThan(170);
});

test('CSV fields cannot become formulas, and numbers stay numbers', () => {
  expect(csvRow(['=1+1', ' @x', '-2.5', '-2+3', 'a,"b"', 'a;=b'])).toBe(
    `'=1+1,' @x,-2.5,'-2+3,"a,""b""","a;=b"`,
  );
});
