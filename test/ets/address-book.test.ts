import { describe, expect, test } from 'vitest';
import { AddressBook } from '../../src/ets';
import { parseGroupAddress } from '../../src/frames/address';
import { failure } from './fixtures';

const book = new AddressBook([
  { address: '1/0/1', name: 'Kitchen light', dpt: 'DPT1.001', ranges: ['Lights', 'Ground floor'] },
  { address: '1/0/2', name: 'Status', dpt: 'DPST-1-11', ranges: ['Lights', 'Ground floor'] },
  { address: '1/1/2', name: 'Status', dpt: 'DPT-1', ranges: ['Lights', 'First floor'] },
  { address: '2/0/1', name: 'Küche auf/ab', dpt: '1.8' },
  { address: '2/0/2', name: 'pump' },
  { address: '2/0/3', name: 'Pump', dpt: null },
  { address: '2/0/4', name: '101' },
  { address: '2/0/5', name: '1/0/1' },
  { address: '2/0/6', name: '__proto__' },
  { address: '2/0/7', name: '' },
  { address: 5, name: 'Fifth' },
]);

function thrown(action: () => unknown) {
  try {
    return action();
  } catch (error) {
    return error;
  }
}

describe('entries', () => {
  test('are sorted, shown in one style, and have one spelling of types', () => {
    expect(book.addresses.slice(0, 6).map(({ address, dpt }) => `${address} ${dpt}`)).toEqual([
      '0/0/5 null',
      '1/0/1 1.001',
      '1/0/2 1.011',
      '1/1/2 1',
      '2/0/1 1.008',
      '2/0/2 null',
    ]);
    expect(new AddressBook([{ address: '1/300', name: 'A' }]).style).toBe('two-level');
    expect(new AddressBook([{ address: '1/1/44', name: 'A' }], { style: 'free' }).addresses[0].address).toBe(
      '2348',
    );
  });

  test('are found by an address in any style', () => {
    for (const address of ['1/1/2', '1/258', '2306', 2306]) expect(book.get(address)?.address).toBe('1/1/2');
    expect(book.get('9/0/0')).toBeUndefined();
  });

  test.for([
    [undefined, 'INVALID_ARGUMENT', 'array of entries'],
    [[null], 'INVALID_ARGUMENT', 'expected { address'],
    [[{ address: '1/0/1' }], 'INVALID_ARGUMENT', 'name must be'],
    [[{ address: '1/0/1', name: 'A', dtp: '1' }], 'INVALID_ARGUMENT', "field 'dtp'"],
    [[{ address: '1/0/1', name: 'A', ranges: 'Lights' }], 'INVALID_ARGUMENT', 'ranges must be'],
    [[{ address: '1/9/1', name: 'A' }], 'INVALID_ADDRESS', 'at most 7'],
    [[{ address: '1/0/1', name: 'A', dpt: 9.01 }], 'UNKNOWN_DPT', '9.01'],
    [
      [
        { address: '1/0/1', name: 'A' },
        { address: 2049, name: 'B' },
      ],
      'INVALID_ARGUMENT',
      'two entries for 1/0/1',
    ],
  ] as const)('%j is refused', ([entries, code, message]) => {
    expect(thrown(() => new AddressBook(entries))).toMatchObject(failure(code, message));
  });
});

describe('resolve', () => {
  test.for([
    ['Kitchen light', '1/0/1'],
    ['  kitchen   LIGHT ', '1/0/1'],
    ['Ku\u0308che auf/ab', '2/0/1'],
    ['First floor/Status', '1/1/2'],
    ['lights / ground floor / status', '1/0/2'],
    ['pump', '2/0/2'],
    ['Pump', '2/0/3'],
    ['__proto__', '2/0/6'],
    ['1/0/1', '1/0/1'],
    ['31/7/255', '31/7/255'],
    ['102', '0/0/102'],
    [101, '0/0/101'],
  ])('%j is %s', ([name, address]) => expect(book.resolve(name)).toBe(parseGroupAddress(address)));

  test.for([
    ['Status', "1/0/2 'Lights/Ground floor/Status', or 1/1/2 'Lights/First floor/Status'", 2],
    ['PUMP', "2/0/2 'pump', or 2/0/3 'Pump'", 2],
    ['101', "2/0/4 '101', or the address 0/0/101", 1],
  ] as const)('%j is ambiguous', ([name, message, length]) => {
    const error = thrown(() => book.resolve(name));
    expect(error).toMatchObject({
      ...failure('AMBIGUOUS_NAME', message),
      details: { candidates: { length } },
    });
  });

  test('a long list of candidates is cut in the message only', () => {
    const many = new AddressBook(Array.from({ length: 25 }, (_, i) => ({ address: i + 1, name: 'On' })));
    const error = thrown(() => many.resolve('On'));
    expect(error).toMatchObject({
      ...failure('AMBIGUOUS_NAME', '15 more'),
      details: { candidates: { length: 25 } },
    });
  });

  test.for([
    ['Kitchen ligth', ['Kitchen light']],
    ['light kitchen', ['Kitchen light']],
    ['Kuche auf/ab', ['Küche auf/ab']],
    ['Attic/Status', ['Status']],
    ['constructor', []],
  ] as const)('%j suggests %j', ([name, suggestions]) => {
    const message = suggestions.length > 0 ? `did you mean '${suggestions[0]}'?` : /'$/;
    expect(thrown(() => book.resolve(name))).toMatchObject({
      ...failure('UNKNOWN_NAME', message),
      details: { suggestions },
    });
  });

  test.for(['1/8/1', '1/0/1/2', '1.1.5', '', 70_000, undefined])('%j is an invalid address', (address) => {
    expect(thrown(() => book.resolve(address))).toMatchObject({ code: 'INVALID_ADDRESS' });
  });
});
