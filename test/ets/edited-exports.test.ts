import { describe, expect, test } from 'vitest';
import { loadAddressBook } from '../../src/ets';
import { brief, failure, faults, information, installation, zipOf } from './fixtures';

const load = (...lines: string[]) => loadAddressBook(Buffer.from(lines.join('\r\n')));
const HEADER = 'Group name;Address;Central;Unfiltered;Description;DatapointType;Security';

describe('ESF', () => {
  const row = (path: string, linked = '', type = "EIS 1 'Switching' (1 Bit)") =>
    `${path}\tLamp\t${type}\tLow\t${linked}`;

  test.for([
    ['1.OG|Licht', '1.OG|Heizung'],
    ['2.OG|Licht'],
    ['Licht|1.OG'],
    ['Licht|1.OG', 'Licht|1.UG'],
    ['1. Stock|2. Zimmer'],
    ['Etage 1|Licht'],
    ['Etage 1|1.OG'],
    ['Haus 1.OG|Licht'],
    ['Ebene 2.1|Licht'],
    ['Bel.|Flur'],
    ['Bel.innen|Flur', 'Bel.innen|Bad'],
    ['Licht|Wohnz.Decke', 'Licht|Flur'],
    ['1|2'],
  ])('finds the ranges %j', async (paths) => {
    const book = await load(...paths.map((path, middle) => row(`${path.replace('|', '.')}.1/${middle}/1`)));
    expect(book.addresses.map(({ ranges }) => ranges.join('|'))).toEqual(paths);
  });

  test('takes addresses of the fifth column once, with the type of their objects and without a name', async () => {
    const book = await load(
      'House',
      row('Licht.EG.1/0/1', '0/0/1 1/0/2 1/0/9 1/4/1 1/9/1'),
      row('Licht.EG.1/0/2', '0/0/1'),
      row('Licht.EG.1/0/3', '1/4/1', "EIS 5 'Value' (2 Byte)"),
    );
    expect(book.addresses.filter(({ name }) => name === '')).toMatchObject([
      { address: '0/0/1', dpt: '1', ranges: [], description: 'Linked with 1/0/1' },
      { address: '1/0/9', dpt: '1', ranges: ['Licht', 'EG'] },
      { address: '1/4/1', dpt: null, ranges: ['Licht'] },
    ]);
    expect(faults(book)).toMatchObject([
      { code: 'CONFLICTING_DPT', line: 2 },
      { line: 2, ...failure('BAD_ROW', '1/9/1') },
    ]);
  });
});

describe('rows that a spreadsheet has put into one cell', () => {
  const quoted = (cell: string) => `"${cell.replaceAll('"', '""')}"`;
  const ROWS = [
    HEADER.split(';'),
    ['Light', '1/-/-', '', '', '', '', 'Auto'],
    ['Ceiling, left', '1/0/1', '', '', 'a;b', 'DPST-1-1', 'Auto'],
    ['Bad', '1/9/1', '', '', '', '', 'Auto'],
    ['Wall', '1/0/2', '', '', '', 'DPST-5-1', 'Auto'],
  ];

  test.for([
    [',', ';'],
    ['\t', ';'],
    [';', ','],
  ])('split by %j', async ([inner, outer]) => {
    // It drops the quotes of the first cell, cuts at its own separator, and pads the rows.
    const saved = ROWS.map(([first, ...rest]) => {
      const [head, ...tail] = rest.map(quoted).join(inner).split(outer);
      return [quoted(`${first}${inner}${head}`), tail.map(quoted).join(outer)].join(outer);
    });
    const book = await load(...saved);
    expect(book.addresses).toEqual([
      { address: '1/0/1', name: 'Ceiling, left', dpt: '1.001', description: 'a;b', ranges: ['Light'] },
      { address: '1/0/2', name: 'Wall', dpt: '5.001', description: '', ranges: ['Light'] },
    ]);
    expect(faults(book)).toMatchObject([{ code: 'BAD_ROW', line: 4 }]);
  });

  test.for([
    '"Lamp,1/0/1,,,,DPST-1-1,Auto"',
    '"Lamp,1/0/1,,,""a, b"",DPST-1-1,Auto"',
    '"""Lamp"",""1/0/1"","""","""","""",""DPST-1-1"""',
  ])('%s', async (line) => {
    expect(brief(await load(line))).toEqual([['1/0/1', 'Lamp', '1.001']]);
  });
});

test.for(['', '" "', '""'])('a stray last quote loses no row, with %j for an empty cell', async (empty) => {
  const row = (n: number, end: string) => `${empty};${empty};"L${n}";"1/0/${n}";"";"";"";"DPST-1-1";${end}`;
  const book = await load(row(1, '"Auto""'), row(2, '"Auto"'), row(3, '"""'), row(4, '"Auto""'));
  expect([brief(book), faults(book)]).toEqual([[1, 2, 3, 4].map((n) => [`1/0/${n}`, `L${n}`, '1.001']), []]);
});

test.for([
  ...['01.02.03', '1.2.2003', '1. 2. 2003', '1/2/2003', '2001/2/4', '2003-02-01', '2001. 02. 03.', '1-2-03'],
  ...['10.12.15', '01-Feb-03', '1 February 2003', 'Feb 1, 2003', 'Jan-45', '01. Mär', '2001年2月3日'],
  ...['1月2日', '01.02.2003 00:00', '1/2/03 0:00', '37653'],
])('the address %s is reported as a date', async (date) => {
  const book = await load(HEADER, `Lamp;${date}`, 'Good;1/0/9');
  expect(brief(book)).toEqual([['1/0/9', 'Good', null]]);
  expect(faults(book)).toEqual([
    { code: 'BAD_ROW', line: 2, message: expect.stringMatching(/spreadsheet.* date/) },
  ]);
});

test('dates do not decide the style, and an individual address is no date', async () => {
  const book = await load('Good;1/300', 'A;2024/1/5', 'B;2024/1/6', 'C;1.1.10');
  expect([book.style, brief(book)]).toEqual(['two-level', [['1/300', 'Good', null]]]);
  expect(faults(book).map(({ message }) => message.includes('date'))).toEqual([true, true, false]);
});

describe('a separator in a description without quotes', () => {
  test.for([
    [[HEADER, 'A;1/0/1;;;left; top;DPST-1-1;Auto'], 'left; top', '1.001'],
    [[`${HEADER};`, 'A;1/0/1;;;left; 9;DPST-1-1;Auto'], 'left; 9', '1.001'],
    [[HEADER, 'A;1/0/1;;;left; 9;;Auto'], 'left; 9', null],
    [['A,1/0/1,,,left,,DPST-1-1,Auto'], 'left', '1.001'],
    [['A,1/0/1,,,1, 2, 3,DPST-1-1,Auto', 'B,1/0/2,,,,DPST-5-1,Auto'], '1, 2, 3', '1.001'],
    [['Name;Address;Description;DPT', 'A;1/0/1;a; b;DPST-1-1'], 'a; b', '1.001'],
    [['Name;Address;DPT;Description', 'A;1/0/1;DPST-1-1;a; b'], 'a; b', '1.001'],
    // These rows are in order, with a note on the right.
    [[HEADER, 'A;1/0/1;;;left;DPST-1-1;Auto;was DPST-5-1'], 'left', '1.001'],
    [[HEADER, 'A;1/0/1;;;left;9.001;Auto;DPST-5-1'], 'left', '9.001'],
    [['Name;Address;Description;DPT', 'A;1/0/1;left;9.001;checked'], 'left', '9.001'],
  ] as const)('%j', async ([lines, description, dpt]) => {
    const book = await load(...lines);
    expect([book.addresses[0], faults(book)]).toMatchObject([{ description, dpt }, []]);
  });

  test('never makes a type of a number in the description', async () => {
    const book = await load('Name;Address;Description;DPT', 'A;1/0/1;rooms 4; 5;');
    expect(brief(book)).toEqual([['1/0/1', 'A', null]]);
    expect(faults(book)).toEqual([{ line: 2, ...failure('BAD_DPT', 'too many cells') }]);
  });
});

test('two-level addresses that all pass for middle groups do not give an empty book in silence', async () => {
  const book = await load('Name;Main;Middle;Sub;DPT', 'Light;1', 'Lamp;1;5;;', 'Fan;1;6;;');
  expect([book.addresses, faults(book)]).toEqual([[], [{ line: 3, ...failure('BAD_ROW', 'two-level') }]]);
});

describe('kept text', () => {
  const project = async (body: string) =>
    loadAddressBook(
      await zipOf({ 'P-0001/project.xml': information(), 'P-0001/0.xml': installation(body) }, { level: 0 }),
    );
  const long = 'x'.repeat(250_001);

  test.for(['Name', 'Description', 'Id'])('a very long %s is refused', async (attribute) => {
    await expect(project(`<GroupAddress Address="1" ${attribute}="${long}" />`)).rejects.toMatchObject(
      failure('FILE_TOO_LARGE', `${attribute} of more than 250000`),
    );
  });

  test('a very long comment is passed over, and a long description is kept', async () => {
    const description = long.slice(1);
    const book = await project(`<GroupAddress Address="1" Comment="${long}" Description="${description}" />`);
    expect(book.addresses[0].description).toBe(description);
  });
});
