import { expect, test } from 'vitest';
import { labelsOf } from '../../../src/service/matter/labels';

const named = (names: string[], room: string | null = null) =>
  names.map((name, index) => ({ id: `d${index}`, name, room }));
const labels = (...args: Parameters<typeof named>) => [...labelsOf(named(...args)).values()];

test('the room comes first, unless the name has it or both do not fit', () => {
  expect(
    labels(['Ceiling', 'Kitchen table', 'Spots above the long work top'], 'Ground floor/Kitchen'),
  ).toEqual(['Kitchen Ceiling', 'Kitchen table', 'Spots above the long work top']);
});

test('a long name is cut between characters, to 32 bytes', () => {
  expect(
    labels([`${'a'.repeat(31)}ü`, `${'b'.repeat(20)}👨‍👩‍👧`, `e${'\u0301'.repeat(40)}`, 'c\u0000\nd']),
  ).toEqual(['a'.repeat(31), 'b'.repeat(20), 'Device', 'c d']);
});

test('labels stay distinct, in whatever order the devices come', () => {
  const all = named([
    'Wohnzimmer Deckenleuchte hinten Ost',
    'Wohnzimmer Deckenleuchte hinten West',
    'Lamp',
    'lamp',
    'Lamp 2',
  ]);
  expect([...labelsOf(all).values()]).toEqual([
    'Wohnzimmer Deckenleuchte hinten',
    'Wohnzimmer Deckenleuchte hinte 2',
    'Lamp',
    'lamp 2',
    'Lamp 2 2',
  ]);
  expect(labelsOf(all.toReversed())).toEqual(labelsOf(all));
});
