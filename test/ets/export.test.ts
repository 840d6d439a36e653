import { readFileSync } from 'node:fs';
import { encode } from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { loadAddressBook } from '../../src/ets';
import { needShared } from '../support/needs';
import { seeded } from '../support/random';
import { brief, failure, faults } from './fixtures';

const load = (text: string | Buffer, options?: object) => loadAddressBook(Buffer.from(text), options);

const RANGES = ['Licht', '1. Obergeschoß'];
const EXPECTED = [
  {
    address: '1/0/1',
    name: 'Küche „Decke“ – 5 €',
    dpt: '1.001',
    description: 'a; b, c\td\n"e"',
    ranges: RANGES,
  },
  { address: '1/0/2', name: 'Fan 12", left; top', dpt: '9', description: '', ranges: RANGES },
  { address: '1/0/200', name: '42', dpt: null, description: '', ranges: RANGES },
];

const TAIL = ['Central', 'Unfiltered', 'Description', 'DatapointType', 'Security'];
const GERMAN = {
  'Group name': 'Gruppenname',
  Main: 'Hauptgruppe',
  Middle: 'Mittelgruppe',
  Sub: 'Untergruppe',
  Address: 'Adresse',
  Central: 'Zentral',
  Description: 'Beschreibung',
  DatapointType: 'Datenpunkttyp',
};

/** The header and the rows of one of the layouts 1/1, 3/1, 1/3 and 3/3. */
function tableOf(layout: string) {
  const [threeNames, threeParts] = layout.split('/').map((count) => count === '3');
  const levels = ['Main', 'Middle', 'Sub'];
  const row = (level: number, name: string, address: string, description = '', dpt = '') => [
    ...(threeNames ? levels.map((_, column) => (column === level ? name : '')) : [name]),
    ...(threeParts ? address.replaceAll('-', '').split('/') : [address]),
    level === 2 ? 'true' : '',
    '',
    description,
    dpt,
    'Auto',
  ];
  return [
    [...(threeNames ? levels : ['Group name']), ...(threeParts ? levels : ['Address']), ...TAIL],
    row(0, RANGES[0], '1/-/-'),
    row(1, RANGES[1], '1/0/-'),
    ...EXPECTED.map((entry, i) =>
      row(2, entry.name, entry.address, entry.description, ['DPST-1-1', 'DPT-9', ''][i]),
    ),
    row(1, 'Empty', '1/1/-'),
  ];
}

const csv = (rows: string[][], separator: string, quote = /^/) =>
  rows
    .map((row) =>
      row.map((cell) => (quote.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell)).join(separator),
    )
    .join('\n');

const EDITS: Record<string, (rows: string[][]) => string[][]> = {
  'as exported': (rows) => rows,
  'no header': (rows) => rows.slice(1),
  'German header': ([header, ...rows]) => [header.map((cell) => GERMAN[cell] ?? cell), ...rows],
  'upper-case header': ([header, ...rows]) => [header.map((cell) => cell.toUpperCase()), ...rows],
  'header in another language': ([header, ...rows]) => [header.map((cell) => `Kolom ${cell}`), ...rows],
  'title and empty rows': (rows) => [
    ['House 12, as built; 2024'],
    [],
    ...rows.flatMap((row) => [row, [], ['', '']]),
  ],
  'title without a header': (rows) => [['House 12', 'as built'], [], ...rows.slice(1)],
  'sorted otherwise': ([header, ...rows]) => [header, ...rows.reverse()],
  'columns reversed': (rows) => rows.map((row) => row.toReversed()),
  'header repeated': (rows) => [...rows.slice(0, 4), rows[0], ...rows.slice(4)],
  'an empty first column': (rows) => rows.slice(1).map((row) => ['', ...row]),
};

const SAVES: Record<string, (text: string) => Buffer> = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-8 with BOM': (text) => Buffer.from(`\ufeff${text}`),
  'UTF-8, decomposed': (text) => Buffer.from(text.normalize('NFD')),
  'UTF-16LE': (text) => encode(`\ufeff${text}`, 'utf-16le'),
  'UTF-16BE': (text) => encode(`\ufeff${text}`, 'utf-16be'),
  'UTF-16 without BOM': (text) => encode(text, 'utf-16le'),
  'Windows-1252': (text) => encode(text.replaceAll('\n', '\r\n'), 'windows-1252'),
  'CR line ends': (text) => Buffer.from(text.replaceAll('\n', '\r')),
};

async function expectInEveryEncoding(text: string, expected: unknown) {
  for (const [how, save] of Object.entries(SAVES)) {
    const book = await load(save(text));
    expect({ how, addresses: book.addresses, faults: faults(book) }).toEqual({
      how,
      addresses: expected,
      faults: [],
    });
  }
}

describe.for(['1/1', '3/1', '1/3', '3/3'])('CSV in the layout %s', (layout) => {
  test.for(Object.keys(EDITS))('%s', async (edit) => {
    for (const separator of ['\t', ';', ',']) {
      for (const quote of [/^/, new RegExp(`["\n${separator}]`)]) {
        const book = await load(csv(EDITS[edit](tableOf(layout)), separator, quote));
        expect([separator, book.addresses, faults(book)]).toEqual([separator, EXPECTED, []]);
      }
    }
  });

  test('with neither header nor ranges', async () => {
    const book = await load(csv(tableOf(layout).slice(3, -1), ';'));
    expect([book.addresses, faults(book)]).toEqual([EXPECTED.map((entry) => ({ ...entry, ranges: [] })), []]);
  });

  test('in every encoding', () => expectInEveryEncoding(csv(tableOf(layout), ';'), EXPECTED));
});

describe('CSV', () => {
  test.for([
    ['two-level', 'Light;1/-\nLamp;1/300;;;;DPST-1-1', '1/300', ['Light']],
    ['two-level', 'Main;Sub;Address;DPT\nLight;;1/-\n;Lamp;1/300;1.001', '1/300', ['Light']],
    ['two-level', 'Light;;1;;;;;;Auto\n;Lamp;1;300;;;;DPST-1-1;Auto', '1/300', ['Light']],
    ['two-level', 'Light;;;1;;;;;;;Auto\n;;Lamp;1;;300;;;;DPST-1-1;Auto', '1/300', ['Light']],
    ['two-level', 'Lamp;1;;300;;;;DPST-1-1;Auto', '1/300', []],
    ['two-level', 'Light;1;;;;;;;Auto\nLamp;1;5;;;;;DPST-1-1;Auto', '1/5', ['Light']],
    ['two-level', 'Name;Main;Middle;Sub;DPT\nLight;1\nLamp;1;5;;DPST-1-1', '1/5', ['Light']],
    ['free', ';;Lamp;300;;;;DPST-1-1;Auto', '300', []],
    ['three-level', 'Name;Sub;Middle;Main;DPT\nLamp;3;2;1;DPST-1-1', '1/2/3', []],
    [
      'three-level',
      'Sub;Main;Middle;Sub;Main;Middle;DPT\nLamp;Light;Hall;3;1;2;1.001',
      '1/2/3',
      ['Light', 'Hall'],
    ],
    ['three-level', 'Name;Address;Room;Type\nLamp;1/2/3;2.004;1.001', '1/2/3', []],
    ['free', 'Light;1-512\nLeft;257-512\nLamp;300;;;;DPST-1-1;Auto', '300', ['Light', 'Left']],
    ['free', 'Group name;Address;DatapointType\nLight;-\nLamp;300;DPST-1-1', '300', []],
    ['three-level', '1/2/3,Lamp,1.001', '1/2/3', []],
    ['three-level', 'sep=;\nDPT;Address;Name\nDPT1.001;="1/2/3";Lamp', '1/2/3', []],
    ['three-level', '"Name", "Address", "DPT"\n"Lamp", "1/2/3", "1.001"', '1/2/3', []],
    ['three-level', 'Light;Hall;Lamp;1/2/3;;;;DPST-1-1', '1/2/3', ['Light', 'Hall']],
  ] as const)('reads %s from %j', async ([style, text, address, ranges]) => {
    const book = await load(text);
    expect([book.style, faults(book)]).toEqual([style, []]);
    expect(book.addresses).toEqual([{ address, name: 'Lamp', dpt: '1.001', description: '', ranges }]);
  });

  test('reports each bad row with its line, and loads the rest', async () => {
    const lines = [
      '"Group name";"Address";"Description";"DatapointType"',
      '"First";"1/0/1";"two\r\nlines";"DPST-1-1"',
      '',
      '"Too high";"1/8/1";"";""',
      '"Again";"1/0/1";"";""',
      '"Open quote";"1/0/2";"";"DPST-1-1',
      '"Odd type";"1/0/3";"";"9,001"',
      '"No address";"";"";"DPST-1-1"',
      '"Date";"01.02.2003";"";""',
      '"Day number";"37653";"";""',
      '"Broadcast";"0/0/0";"";""',
      '"Typed range";"1/0/-";"";"DPST-1-1"',
      '"Fan 12" left";"1/0/4";"";"DPST-5-1"',
    ];
    const book = await load(lines.join('\r\n'));
    expect(brief(book)).toEqual([
      ['1/0/1', 'First', '1.001'],
      ['1/0/3', 'Odd type', null],
      ['1/0/4', 'Fan 12" left', '5.001'],
    ]);
    expect(faults(book)).toEqual([
      { line: 5, ...failure('BAD_ROW', 'the middle group is at most 7') },
      { line: 6, ...failure('DUPLICATE_ADDRESS', "1/0/1 'First' on line 2") },
      { line: 7, ...failure('BAD_ROW', 'quotation mark') },
      { line: 8, ...failure('BAD_DPT', '9,001') },
      { line: 9, ...failure('BAD_ROW', 'no address') },
      { line: 10, ...failure('BAD_ROW', 'date') },
      { line: 11, ...failure('BAD_ROW', 'not a three-level address') },
      { line: 12, ...failure('BAD_ROW', 'broadcast') },
      { line: 13, ...failure('BAD_ROW', '1/0/-') },
    ]);
  });

  test('reports a bad first row of a file without a header', async () => {
    const book = await load('Bad;x/0/1\nGood;1/0/2');
    expect(faults(book)).toEqual([{ line: 1, ...failure('BAD_ROW', 'x/0/1') }]);
  });

  test.for([
    ['an address that lost its last part', 'Hall;1/0/-\nLamp;1/0/-', 2, '1/0/-'],
    ['a dash for a slash', 'Lamp;1-5', 1, '1-5'],
    ['rows between two stray quotes', '"Spot;1/0/1;\nLamp;1/0/2;\nFan 12";1/0/3;', 1, 'up to line 3'],
    ['rows inside a description', 'A;1/0/1;;;"x;DPT-1\nB;1/0/2;;;12";DPT-9', 1, 'up to line 2'],
    ['a first row that became a day', 'Lamp;01-Feb', 1, '01-Feb'],
  ] as const)('does not lose %s in silence', async ([, text, line, message]) => {
    const book = await load(`${text}\nGood;1/0/9`);
    expect(brief(book)).toEqual([['1/0/9', 'Good', null]]);
    expect(faults(book)).toEqual([{ line, ...failure('BAD_ROW', message) }]);
  });

  test.for([
    ['Group name;Address;Central;Unfiltered;Description\nLamp;1/0/1;;;1.012', '1.012'],
    ['Lamp;1/0/1;;;1.012', '1.012'],
    ['Lamp;1/0/1;;;DPT 9 was wrong', 'DPT 9 was wrong'],
    ['Name;Address;Room\nLamp;1/0/1;1.012', ''],
  ])('takes no room or remark for a type in %j', async ([text, description]) => {
    const book = await load(text);
    expect([book.addresses, faults(book)]).toMatchObject([[{ dpt: null, description }], []]);
  });

  // 5.010 counts, 5.100 is a fan stage, and 5.001 is percent.
  test.for(['5.01', '5.1', '9001'])('does not guess what type a spreadsheet has made %s of', async (type) => {
    const book = await load(`Name;Address;DPT\nCounter;1/0/1;${type}`);
    expect(brief(book)).toEqual([['1/0/1', 'Counter', null]]);
    expect(faults(book)).toEqual([{ line: 2, ...failure('BAD_DPT', 'spreadsheet') }]);
  });

  test('keeps a missing type or subtype missing, and warns', async () => {
    const book = await load('A;1/0/1;;;;DPT-5\nB;1/0/2');
    expect(book.addresses.map(({ dpt }) => dpt)).toEqual(['5', null]);
    expect(book.warnings).toMatchObject([
      { code: 'NO_SUBTYPE', line: 1 },
      { code: 'NO_DPT', line: 2 },
    ]);
  });

  test('a header alone is an empty book', async () => {
    expect((await load('"Group name";"Address"\n')).addresses).toEqual([]);
  });

  test('warns of another code page, and reads it when named', async () => {
    const bytes = encode('A;1/0/1\nОсвещение;1/0/2', 'windows-1251');
    expect(faults(await load(bytes))).toMatchObject([{ code: 'DOUBTFUL_ENCODING', line: 2 }]);
    const book = await load(bytes, { encoding: 'windows-1251' });
    expect([book.addresses[1].name, faults(book)]).toEqual(['Освещение', []]);
  });

  test('keeps UTF-8 beside a row or a byte in Windows-1252', async () => {
    const parts = [
      Buffer.from('Küche;1/0/1\n'),
      encode('Büro Fuß“;1/0/2\n', 'cp1252'),
      Buffer.from('Tür '),
      Buffer.of(0xb0),
    ];
    const book = await load(Buffer.concat([...parts, Buffer.from(';1/0/3')]));
    expect(book.addresses.map(({ name }) => name)).toEqual(['Küche', 'Büro Fuß“', 'Tür °']);
    expect(faults(book)).toMatchObject([{ code: 'DOUBTFUL_ENCODING', line: 3 }]);
  });
});

const XML = `<?xml version="1.0" encoding="utf-8" standalone="yes"?>
<!-- <GroupAddress Name="Old" Address="9/0/0" /> -->
<GroupAddress-Export xmlns="http://knx.org/xml/ga-export/01">
  <GroupRange Name="Licht"><GroupRange Name="1. Obergeschoß">
    <GroupAddress Name="Küche „Decke“ – 5 €" Address="1/0/1" Description="a; b, c&#9;d&#xD;&#xA;&quot;e&quot;" DPTs="DPST-1-1" />
    <GroupAddress Name='Fan 12", left; top' Address="1/0/2" DPTs="DPT-9" />
    <GroupAddress
      Name="42" Address="1/0/200" />
  </GroupRange></GroupRange>
</GroupAddress-Export>`;

describe('XML', () => {
  test('in every encoding, whatever it declares', () => expectInEveryEncoding(XML, EXPECTED));

  test('in a declared code page', async () => {
    const text =
      '<?xml version="1.0" encoding="windows-1250"?><GroupAddress-Export><GroupAddress Name="Łódź" Address="1/5" /></GroupAddress-Export>';
    expect(brief(await load(encode(text, 'windows-1250')))).toEqual([['1/5', 'Łódź', null]]);
  });

  test('reports a bad address with the line where its tag begins', async () => {
    const book = await load(XML.replace('1/0/200', '1/0/256').replace('1/0/2', '1/0/1'));
    expect(faults(book)).toMatchObject([
      { code: 'DUPLICATE_ADDRESS', line: 6 },
      { code: 'BAD_ROW', line: 7 },
    ]);
  });

  test.for([
    ['DPT-9,DPST-9-1', '9.001', 0],
    ['DPST-9-1,DPST-9-4', '9.004', 1],
    ['9.001, 9.004', '9.004', 1],
    ['DPST-7-1,DPST-9-1', null, 1],
  ] as const)('takes %s as %s', async ([types, dpt, warnings]) => {
    const book = await load(XML.replace('DPT-9', types));
    expect([book.get('1/0/2')?.dpt, faults(book).length]).toEqual([dpt, warnings]);
  });
});

describe('ESF', () => {
  const row = (address: string, name: string, type: string) => [
    `${RANGES.join('.')}.${address}`,
    name,
    type,
    'Low',
    '',
  ];
  const rows = [
    ['House v1.2'],
    row('1/0/1', EXPECTED[0].name, "EIS 1 'Switching' (1 Bit)"),
    row('1/0/2', EXPECTED[1].name, "EIS 5 'Value' (2 Byte)"),
    [],
    row('1/0/200', '42', 'Uncertain (2 Byte)'),
  ];
  const expected = EXPECTED.map((entry, i) => ({ ...entry, description: '', dpt: ['1', '9', null][i] }));

  test('in every encoding', () => expectInEveryEncoding(csv(rows, '\t', /^\0/), expected));

  test.for(['\t', ';', ','])('saved by a spreadsheet with %j, without its title', async (separator) => {
    expect((await load(csv(rows.slice(1), separator, /[",;]/))).addresses).toEqual(expected);
  });

  test('reads dimming by its size and a name with an open quote, and reports a bad row', async () => {
    const lines = [
      row('1/0/1', '"Spot', "EIS\u00a02 'Dimming - control' (4\u00a0Bit)"),
      row('1/9/2', 'B', ''),
      ['rubbish'],
    ];
    const book = await load(csv(lines, '\t', /^\0/));
    expect(brief(book)).toEqual([['1/0/1', '"Spot', '3']]);
    expect(faults(book).map(({ line }) => line)).toEqual([2, 3]);
  });
});

describe('refusals', () => {
  test.for([
    ['nothing', '', 'NOT_AN_ETS_FILE', 'empty'],
    ['prose', 'Dear all,\nsee page 1/2; thanks', 'NOT_AN_ETS_FILE', 'no group addresses'],
    ['JSON', '{"name": "a",\n"address": "1/2/3"}', 'NOT_AN_ETS_FILE', 'no group addresses'],
    ['numbers', 'pears,30\nplums,12\nfigs,1,2,3', 'NOT_AN_ETS_FILE', 'no group addresses'],
    ['street addresses', 'Name,Address\nShop,High Street 4', 'NOT_AN_ETS_FILE', 'line 2'],
    [
      'ESF with its columns moved',
      '1/0/100\tLow\tUncertain (1 Byte)\tLamp\tA.B.1/0/1',
      'NOT_AN_ETS_FILE',
      'no group addresses',
    ],
    ['a picture', seeded(1).bytes(600), 'NOT_AN_ETS_FILE', 'neither text nor'],
    ['a keyring', '<?xml version="1.0"?><Keyring />', 'NOT_AN_ETS_FILE', 'keyring'],
    ['a web page', '<!DOCTYPE html><html></html>', 'NOT_AN_ETS_FILE', 'DOCTYPE'],
    ['XML cut short', XML.slice(0, -30), 'FILE_DAMAGED', 'line 9'],
    ['too many lines', '\n'.repeat(2_000_001), 'FILE_TOO_LARGE', '2000000 lines'],
    ['too many rows', `A;1/0/1\n${'B\n'.repeat(200_000)}`, 'FILE_TOO_LARGE', '200000 rows'],
    ['an endless line', `A;1/0/1\n${';'.repeat(1_100_000)}`, 'FILE_TOO_LARGE', '1 MiB'],
    ['too many bad rows', `A;1/0/1\n${'B;\n'.repeat(10_001)}`, 'FILE_DAMAGED', 'line 2'],
  ] as const)('%s', async ([, text, code, message]) => {
    await expect(load(text)).rejects.toMatchObject(failure(code, message));
  });

  test('a corrupted export loads or gives a coded error', async () => {
    const random = seeded('exports');
    const originals = [XML, csv(tableOf('3/3').slice(1), ','), csv(tableOf('1/1'), '\t')].map((text) =>
      Buffer.from(text),
    );
    for (let round = 0; round < 120; round++) {
      const outcome = await load(random.mutate(random.pick(originals))).then(
        () => 'loaded',
        (error) => error.code ?? error,
      );
      expect(['loaded', 'FILE_DAMAGED', 'NOT_AN_ETS_FILE']).toContain(outcome);
    }
  });
});

describe('the reference exports', () => {
  const ALL = [
    ['1/0/1', 'Küche Decke', '1.001'],
    ['1/0/2', 'Küche Temperatur', '9.001'],
    ['1/0/3', 'Büro Wert', '5'],
    ['1/0/4', 'Reserve', null],
  ];
  const OPC = ALL.slice(0, 3).map(([address, name], index) => [address, name, index === 0 ? '1' : null]);
  // This one stands only in the fifth column.
  OPC.push(['1/0/100', '', '1']);

  test.for([
    ['three-columns-cp1252.csv', 'latin1', ALL],
    ['one-column-tabs.csv', 'utf8', ALL],
    ['export.xml', 'utf8', ALL],
    ['opc-cp1252.esf', 'latin1', OPC],
  ] as const)('%s, also when saved again', async ([name, encoding, expected], context) => {
    const path = needShared(context, `samples/${name}`);
    const book = await loadAddressBook(path);
    expect(brief(book)).toEqual(expected);
    await expectInEveryEncoding(readFileSync(path, encoding).replaceAll('\r', ''), book.addresses);
  });
});
