import { expect, test } from 'vitest';
import { displayWidth, formatTable, paragraph } from '../../src/cli/table';
import { seeded } from '../support/random';

test('a long cell goes on in the next line, and a number is never cut', () => {
  const rows = [
    ['192.168.178.100:3671', 'Ground floor/Kitchen_ceiling light', 'on'],
    ['1/0/1', 'Wohnzimmerdeckenleuchte', 'off'],
  ];
  expect(formatTable(rows, 42).split('\n')).toEqual([
    '192.168.178.100:3671  Ground floor/    on',
    '                      Kitchen_ceiling',
    '                      light',
    '1/0/1                 Wohnzimmerdecke  off',
    '                      nleuchte',
    '',
  ]);
});

test('any table of five columns fits 80, and keeps all its text', () => {
  const random = seeded('tables');
  const words = [
    'EG',
    'Rückmeldung',
    'Wohnzimmerdeckenleuchtenschaltung',
    '客厅照明开关',
    'a/b_c',
    '31/7/255',
  ];
  const cell = () => Array.from({ length: random.pick([0, 1, 3, 9]) }, () => random.pick(words)).join(' ');
  const letters = (text: string) => text.match(/\S/gu)?.sort();
  for (let round = 0; round < 20; round++) {
    const rows = Array.from({ length: 3 }, () => Array.from({ length: 5 }, cell));
    const table = formatTable(rows, 80);
    expect(Math.max(...table.split('\n').map(displayWidth))).toBeLessThanOrEqual(80);
    expect(letters(table)).toEqual(letters(rows.flat().join('')));
  }
});

test('bytes are never cut, in a table or in a paragraph', () => {
  expect(formatTable([['Serial number', '00faabcdef12']], 20)).toContain('00faabcdef12');
  expect(paragraph('客厅照明 0c 1a 0c 1a 40 %', '', '  ', 12)).toBe('客厅照明 0c\n  1a 0c 1a\n  40 %\n');
});
