import { mkdirSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { loadAddressBook } from '../../src/ets';
import { needShared } from '../support/needs';
import { scratch } from '../support/process';
import { seeded } from '../support/random';
import {
  AES_PASSWORD,
  brief,
  device,
  failure,
  faults,
  house,
  HOUSE_PRODUCT,
  information,
  installation,
  knx,
  PASSWORD,
  product,
  PROGRAM,
  project,
  zipOf,
} from './fixtures';

const HOUSE = [
  ['1/0/1', 'Küche', '1.001'],
  ['1/0/2', 'Küche status', '1.011'],
  ['1/0/3', 'Spare', null],
];
const CLASSIC = { password: PASSWORD, zipCrypto: true };
const AES = { password: AES_PASSWORD };

/** Overwrites a 32-bit field of an entry in the central directory. */
function declare(zip: Buffer, name: string, offset: number, value: number) {
  zip.writeUInt32LE(value, zip.lastIndexOf(name) - 46 + offset);
  return zip;
}
const UNPACKED_SIZE = 24;

describe('a project', () => {
  test.for([4, 5, 6] as const)('of ETS %i gives addresses, devices, rooms and functions', async (version) => {
    const book = await loadAddressBook(await project({ data: house(version) }));
    expect(brief(book)).toEqual(HOUSE);
    expect(book.get('1/0/1')).toMatchObject({ description: 'on & off', ranges: ['Lights', 'Ground floor'] });
    const made = { manufacturer: 'Acme', product: 'Actuator', orderNumber: 'A-4' };
    expect(book.devices).toEqual([
      {
        address: '1.2.5',
        name: 'Actuator',
        description: 'Left',
        ...made,
        room: 'Küche',
        groupAddresses: ['1/0/1', '1/0/2'],
      },
      { address: null, name: 'Spare', description: '', ...made, room: null, groupAddresses: [] },
    ]);
    const functions = [
      {
        name: 'Ceiling',
        type: 'switchable light',
        room: 'Küche',
        groupAddresses: [{ address: '1/0/1', role: 'SwitchOnOff' }],
      },
    ];
    expect(book.functions).toEqual(functions);
    expect(book.rooms).toEqual([
      { name: 'House', type: 'Building', description: '', path: [], devices: [], functions: [] },
      { name: 'Küche', type: 'Room', description: 'North', path: ['House'], devices: ['1.2.5'], functions },
    ]);
    expect(book.warnings).toEqual([{ code: 'NO_DPT', line: null, message: '1/0/3 has no datapoint type' }]);
  });

  test.for([
    ['TwoLevel', 'two-level', '1/1'],
    ['Free', 'free', '2049'],
  ])('keeps the style %s', async ([style, name, first]) => {
    const book = await loadAddressBook(await project({ style }));
    expect([book.style, book.addresses[0].address, book.devices[0].groupAddresses[0]]).toEqual([
      name,
      first,
      first,
    ]);
  });

  test('loads from a path, a URL and a view into a larger buffer, whatever it is called', async () => {
    const bytes = await project();
    const path = join(scratch(), 'house #1.csv');
    writeFileSync(path, bytes);
    const view = new Uint8Array([0, 0, ...bytes, 0]).subarray(2, -1);
    for (const source of [path, pathToFileURL(path), view])
      expect(brief(await loadAddressBook(source))).toEqual(HOUSE);
  });

  test('loads when packed again with its folder', async () => {
    const files = { 'P-0001/project.xml': information(), 'P-0001/0.xml': house(5), ...HOUSE_PRODUCT };
    const moved = Object.entries(files).map(([name, content]) => [`House/${name}`, content]);
    expect(brief(await loadAddressBook(await zipOf(Object.fromEntries(moved))))).toEqual(HOUSE);
  });

  test('loads without its product data, and says so', async () => {
    const book = await loadAddressBook(await project({ others: {} }));
    expect(book.addresses.map(({ dpt }) => dpt)).toEqual(['1.001', null, null]);
    expect(faults(book)).toMatchObject([failure('MISSING_PRODUCT', '1.2.5')]);
  });

  test('does not unpack a program when no address needs it', async () => {
    const data = house(6).replace('Name="Küche status"', 'Name="Küche status" DatapointType="DPST-1-11"');
    const others = { ...HOUSE_PRODUCT, [`M-00FA/${PROGRAM}.xml`]: '<broken' };
    expect(brief(await loadAddressBook(await project({ data, others })))).toEqual(HOUSE);
    await expect(loadAddressBook(await project({ others }))).rejects.toMatchObject(
      failure('FILE_DAMAGED', PROGRAM),
    );
  });

  test('may hold a long comment and embedded data', async () => {
    const data = house(6)
      .replace('Name="Spare" />', `Name="Spare" Comment="${'x'.repeat(200_000)}" />`)
      .replace('<Topology>', `<Data>${'A'.repeat(5_000_000)}</Data><Topology>`);
    expect(brief(await loadAddressBook(await project({ data })))).toEqual(HOUSE);
  });
});

describe('an address without a type', () => {
  const objects: Parameters<typeof product>[0] = [
    ['O-bit', 'ObjectSize="1 Bit"'],
    ['O-nibble', 'ObjectSize="4 Bit"'],
    ['O-byte', 'ObjectSize="1 Byte"'],
    ['O-word', 'ObjectSize="2 Bytes"'],
    ['O-switch', 'ObjectSize="1 Bit" DatapointType="DPT-1 DPST-1-1"'],
    ['O-temp', 'ObjectSize="2 Bytes" DatapointType="DPST-9-1"'],
    ['O-lux', 'ObjectSize="2 Bytes" DatapointType="DPST-9-1"', 'DatapointType="DPST-9-4"'],
    ['O-count', 'ObjectSize="2 Bytes" DatapointType="DPST-7-1"'],
    ['O-any', 'ObjectSize="2 Bytes" DatapointType="DPT-9 DPST-9-1 DPST-9-2"'],
    ['O-resized', 'ObjectSize="1 Bit" DatapointType="DPST-1-1"', 'ObjectSize="1 Byte"'],
    ['MD-2_O-5-1', 'ObjectSize="1 Byte" DatapointType="DPST-5-1"'],
    ['MD-4_SM-1_O-3-1', 'ObjectSize="4 Bytes" DatapointType="DPST-13-10"'],
  ];

  test.for([
    ['O-switch', '1.001'],
    ['O-temp O-temp', '9.001'],
    ['O-lux', '9.004'],
    ['O-temp O-lux', '9'],
    ['O-any', '9'],
    ['O-bit', '1'],
    ['O-nibble', '3'],
    ['O-switch O-bit', '1'],
    ['O-temp O-word', '9'],
    ['O-word=DPST-8-1', '8.001'],
    ['O-temp=DPST-9-4 O-lux', '9.004'],
    ['MD-2_M-20_MI-1_O-5-1', '5.001'],
    ['MD-4_M-15_MI-1_SM-1_M-1_MI-1-1-2_SM-1_O-3-1', '13.010'],
    ['O-byte', null],
    ['O-word', null],
    ['O-resized', null],
    ['O-temp O-count', null, 'CONFLICTING_DPT'],
    ['O-temp O-byte', null, 'CONFLICTING_DPT'],
    ['O-gone', null, 'MISSING_PRODUCT'],
  ] as const)('linked to %s gets %s', async ([linked, dpt, warning]) => {
    const links = linked.split(' ').map((object) => {
      const [id, own] = object.split('=');
      return `<ComObjectInstanceRef RefId="${id}_R-1" ${own ? `DatapointType="${own}"` : ''} Links="GA-7 GA-1" />`;
    });
    const data = installation(
      `${device('', links.join(''))}<GroupAddress Id="P-0001-0_GA-1" Address="1" Name="A" />`,
    );
    const book = await loadAddressBook(await project({ data, others: product(objects), level: 0 }));
    expect(book.addresses[0].dpt).toBe(dpt);
    expect(faults(book).map(({ code }) => code)).toEqual(warning ? [warning] : []);
  });
});

describe('a protected project', () => {
  test.for([
    ['ETS 4 and 5', CLASSIC],
    ['ETS 6', AES],
  ] as const)('of %s tells a missing password from a wrong one and from damage', async ([, protection]) => {
    const bytes = await project({ protection });
    expect(brief(await loadAddressBook(bytes, { password: PASSWORD }))).toEqual(HOUSE);
    await expect(loadAddressBook(bytes)).rejects.toMatchObject(failure('PASSWORD_REQUIRED'));
    await expect(loadAddressBook(bytes, { password: '' })).rejects.toMatchObject(
      failure('PASSWORD_REQUIRED'),
    );
    await expect(loadAddressBook(bytes, { password: 'Test' })).rejects.toMatchObject(
      failure('WRONG_PASSWORD'),
    );

    const inner = await zipOf({ '0.xml': house(6), 'project.xml': information() }, protection);
    inner[300] ^= 0xff;
    const broken = await zipOf({ 'P-0001.zip': inner });
    await expect(loadAddressBook(broken, { password: PASSWORD })).rejects.toMatchObject(
      failure('FILE_DAMAGED'),
    );
  });

  test('refuses a wrong password that passes the one-byte check of the first entry', async () => {
    // Each entry has its own password here, so the first one is certain to pass.
    const { ZipWriter, Uint8ArrayWriter, TextReader } = await import('@zip.js/zip.js');
    const outcomes = [];
    for (const password of ['one', 'two', 'three']) {
      const writer = new ZipWriter(new Uint8ArrayWriter(), { useWebWorkers: false, zipCrypto: true });
      await writer.add('project.xml', new TextReader(information()), { password: PASSWORD });
      await writer.add('0.xml', new TextReader(house(5)), { password });
      const bytes = await zipOf({ 'P-0001.zip': await writer.close() });
      outcomes.push(await loadAddressBook(bytes, { password: PASSWORD }).catch(({ code }) => code));
    }
    expect(outcomes).toContain('WRONG_PASSWORD');
  });

  test.for(['utf8', 'latin1'] as const)(
    'opens with an umlaut in a password stored as %s',
    async (encoding) => {
      const protection = { rawPassword: new Uint8Array(Buffer.from('Tür', encoding)), zipCrypto: true };
      const data = house(5);
      expect(brief(await loadAddressBook(await project({ data, protection }), { password: 'Tür' }))).toEqual(
        HOUSE,
      );
    },
  );
});

describe('refusals', () => {
  test.for([
    [{ 'notes.txt': 'hello' }, 'NOT_AN_ETS_FILE', 'without a project'],
    [{ 'xl/workbook.xml': '' }, 'NOT_AN_ETS_FILE', 'save it as CSV'],
    [{ 'house.knxproj': '' }, 'NOT_AN_ETS_FILE', 'unpack it first'],
    [HOUSE_PRODUCT, 'NOT_AN_ETS_FILE', 'product data'],
    [{ 'P-0001.signature': '' }, 'FILE_DAMAGED', 'project data is missing'],
    [{ 'P-0001/project.xml': information() }, 'FILE_DAMAGED', '0.xml'],
    [{ 'P-0001/0.xml': house(6) }, 'FILE_DAMAGED', 'project.xml is missing'],
    [{ 'P-0001.zip': 'no archive' }, 'FILE_DAMAGED', 'ZIP'],
  ] as const)('an archive of %#', async ([files, code, message]) => {
    await expect(loadAddressBook(await zipOf(files))).rejects.toMatchObject(failure(code, message));
  });

  test.for([
    ['cut short', house(6).slice(0, -40), 'FILE_DAMAGED', 'ends too early'],
    ['empty', '', 'FILE_DAMAGED', 'ends too early'],
    [
      'with an entity',
      installation('<GroupAddress Address="1" Name="&secret;" />'),
      'FILE_DAMAGED',
      '0.xml: Invalid character entity',
    ],
    [
      'with a DOCTYPE',
      '<!DOCTYPE KNX [<!ENTITY a SYSTEM "a.txt">]><KNX>&a;</KNX>',
      'NOT_AN_ETS_FILE',
      'DOCTYPE',
    ],
    ['nested deeply', knx('<a>'.repeat(300)), 'FILE_TOO_LARGE', '256 levels'],
    ['with ranges nested deeply', knx('<GroupRange>'.repeat(40)), 'FILE_TOO_LARGE', '32 levels'],
    ['with an endless tag', knx(`<a${' '.repeat(4_300_000)}`), 'FILE_TOO_LARGE', '4 MiB'],
  ])('XML %s', async ([, data, code, message]) => {
    await expect(loadAddressBook(await project({ data }))).rejects.toMatchObject(failure(code, message));
  });

  test.for([
    [600 * 2 ** 20, 'FILE_TOO_LARGE', '512 MiB'],
    [100 * 2 ** 20, 'FILE_TOO_LARGE', '250 times'],
    [100, 'FILE_DAMAGED', '0.xml'],
  ] as const)('an entry that claims %i bytes', async ([size, code, message]) => {
    const bytes = declare(await project(), 'P-0001/0.xml', UNPACKED_SIZE, size);
    await expect(loadAddressBook(bytes)).rejects.toMatchObject(failure(code, message));
  });

  test('installations that claim over 4 GiB together, before any is unpacked', async () => {
    const names = Array.from({ length: 9 }, (_, index) => `P-0001/${index + 1}.xml`);
    const bytes = await project({ others: Object.fromEntries(names.map((name) => [name, 'x'])) });
    for (const name of names) declare(bytes, name, UNPACKED_SIZE, 500 * 2 ** 20);
    await expect(loadAddressBook(bytes)).rejects.toMatchObject(failure('FILE_TOO_LARGE', '4096 MiB'));
  });

  test.for([
    ['checksum', 16, 1],
    ['size', UNPACKED_SIZE, 100_000],
  ] as const)('a deflated entry with a wrong %s', async ([what, offset, value]) => {
    const bytes = declare(await project(), 'P-0001/0.xml', offset, value);
    await expect(loadAddressBook(bytes)).rejects.toMatchObject(failure('FILE_DAMAGED', what));
  });

  test('an AES entry with a wrong authentication code', async () => {
    const inner = await zipOf(
      { 'project.xml': information(), '0.xml': house(6) },
      { password: PASSWORD, dataDescriptor: false },
    );
    // The code ends the last entry, before the directory.
    inner[inner.readUInt32LE(inner.length - 6) - 1] ^= 1;
    const loading = loadAddressBook(await zipOf({ 'P-0001.zip': inner }), { password: PASSWORD });
    await expect(loading).rejects.toMatchObject(
      failure('FILE_DAMAGED', /0\.xml.*(authentication|signature)/),
    );
  });

  test('an archive in the protected archive is not opened', async () => {
    const bytes = await zipOf({ 'P-0001.zip': await project({ protection: CLASSIC }) });
    await expect(loadAddressBook(bytes, { password: PASSWORD })).rejects.toMatchObject(
      failure('FILE_DAMAGED'),
    );
  });

  test('a changed digit is caught by the checksum', async () => {
    const bytes = await project({ level: 0 });
    bytes.write('2059', bytes.indexOf('2049'));
    await expect(loadAddressBook(bytes)).rejects.toMatchObject(failure('FILE_DAMAGED', '0.xml'));
  });

  test('a corrupted project gives a coded error or the same addresses', async () => {
    const original = await project();
    const random = seeded('projects');
    for (let round = 0; round < 40; round++) {
      const outcome = await loadAddressBook(random.mutate(original)).catch((error) => error);
      if (outcome instanceof Error)
        expect(outcome).toMatchObject({ code: expect.stringMatching(/^FILE_|^NOT_AN_ETS/) });
      else if (faults(outcome).length === 0) expect(brief(outcome)).toEqual(HOUSE);
    }
  });

  test('files that cannot be read, and wrong arguments', async () => {
    const folder = scratch();
    mkdirSync(join(folder, 'inner'));
    writeFileSync(join(folder, 'big.csv'), 'a;b\n'.repeat(200));
    truncateSync(join(folder, 'big.csv'), 65 * 2 ** 20);
    const cases = [
      [[join(folder, 'none')], 'FILE_UNREADABLE', 'no such file'],
      [[join(folder, 'inner')], 'FILE_UNREADABLE', 'folder'],
      [[join(folder, 'big.csv')], 'FILE_TOO_LARGE', '64 MiB'],
      [[undefined], 'INVALID_ARGUMENT', 'expected a path'],
      [[new URL('data:,secret')], 'INVALID_ARGUMENT', /a URL with data:$/],
      [['a', 'secret'], 'INVALID_OPTION', /an object, not string$/],
      [['a', { pasword: 'x' }], 'INVALID_OPTION', "'pasword'"],
      [['a', { password: 1234 }], 'INVALID_OPTION', /a string, not number$/],
      [['a', { encoding: 'klingon' }], 'INVALID_OPTION', 'klingon'],
    ];
    for (const [[source, options], code, message] of cases) {
      await expect(loadAddressBook(source, options)).rejects.toMatchObject(failure(code, message));
    }
  });
});

describe('projects written by ETS', () => {
  test.for([
    ['test_project-ets4', 3, ['0/0/1', 'Test 1', '1']],
    ['xknx_test_project_no_password', 7, ['1/0/0', 'Test', '1.008']],
    ['testprojekt-ets6', 3, ['0/1/0', 'ga0', '1.001']],
    ['ets6_free', 4, ['1', 'foo', null]],
  ] as const)('%s', async ([name, count, first], context) => {
    const book = await loadAddressBook(needShared(context, `samples/${name}.knxproj`), {
      password: PASSWORD,
    });
    expect([book.addresses.length, brief(book)[0], faults(book)]).toEqual([count, first, []]);
  });
});
