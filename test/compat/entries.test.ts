import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import Address from '../../src/compat/address';
import constants from '../../src/compat/constants';
import { seeded } from '../support/random';

const require = createRequire(__filename);

test('addresses agree with knx', () => {
  const theirs = require('knx/src/Address');
  const random = seeded('address');
  expect(Address.TYPE).toEqual(theirs.TYPE);
  for (let round = 0; round < 300; round++) {
    const [wire, type, twoLevel] = [random.bytes(2), random.int(0, 1), random.chance(0.5)];
    const text = theirs.toString(wire, type, twoLevel);
    expect([Address.toString(wire, type, twoLevel), Address.parse(text, type, twoLevel)]).toEqual([
      text,
      wire,
    ]);
  }
  expect(() => Address.parse('a/b/c', Address.TYPE.GROUP)).toThrow('whole number');
  expect(() => Address.toString(Buffer.of(1), Address.TYPE.GROUP)).toThrow('two bytes');
});

test('every constant of knx has its value and its name', () => {
  const { keyText, ...tables } = require('knx/src/KnxConstants');
  expect(constants).toMatchObject(tables);
  for (const [name, table] of Object.entries(tables).filter(([key]) => key !== 'APCICODES')) {
    for (const code of Object.values(table)) expect(constants.keyText(name, code)).toBe(keyText(name, code));
  }
});
