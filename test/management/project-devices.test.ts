import { expect, test } from 'vitest';
import { AddressBook } from '../../src/ets';
import { ProjectDevices } from '../../src/management/project-devices';
import { decodeMessage } from '../../src/recording';
import { bytes } from '../support/bytes';

const devices = [
  { name: 'Door', description: 'Old', room: 'Hall', product: 'Button' },
  { name: '', description: 'By the stairs\r\nwhite', room: 'Hall', product: 'Button' },
  { name: '', description: '', room: null, product: 'Dimmer' },
  { name: '', description: 'Door', room: null, product: '' },
  { name: '', description: '', room: 'Attic', product: '' },
  { name: '', description: '', room: null, product: '' },
].map((texts, index) => ({ address: `1.1.${index + 1}`, groupAddresses: [], ...texts }));
const addressBook = new AddressBook([], { devices, details: { devices, functions: [] } });
const project = new ProjectDevices(addressBook);

test('a device without a name goes by its description, room or product, also in a monitor', () => {
  const names = ['Door', 'By the stairs', 'Dimmer', 'Door', 'Attic', null];
  expect(devices.map(({ address }) => project.nameOf(address))).toEqual(names);
  const from = (index) => ({ time: new Date(), cemi: bytes(`2900bce0 110${index + 1} 0801 010081`) });
  expect(devices.map((_, index) => decodeMessage(from(index), { addressBook }).sourceName ?? null)).toEqual(
    names,
  );
});

test('each of those finds it, and a name comes first', () => {
  const texts = ['door', 'by the stairs', 'old', 'dimmer', 'attic'];
  expect(texts.map((text) => project.resolve(text).at(-1)).join('')).toBe('12135');
  expect(() => project.resolve('Hall')).toThrow('could be 1.1.1 (Door) or 1.1.2 (By the stairs)');
});
