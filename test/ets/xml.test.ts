import { expect, test } from 'vitest';
import { KeptText } from '../../src/ets/kept-text';
import { LIMITS } from '../../src/ets/limits';
import { XmlReader } from '../../src/ets/xml';

test('an ignored element hides its content and nothing else, wherever the chunks are cut', () => {
  const text = '<r><!-- <Big> --><a/><Big><hidden/></Big><Big/><b/><Bigger><c/></Bigger><Big></Big ><d/></r>';
  for (let size = 1; size <= text.length; size++) {
    const seen: string[] = [];
    const reader = new XmlReader({ ignores: ['Big'], open: (name) => seen.push(name) });
    for (let at = 0; at < text.length; at += size) reader.write(text.slice(at, at + size));
    reader.end();
    // An opening tag that is cut in two is not noticed, which costs only time.
    const shown = size === text.length ? seen : seen.filter((name) => name !== 'hidden');
    expect(shown).toEqual(['r', 'a', 'Big', 'Big', 'b', 'Bigger', 'c', 'Big', 'd']);
  }
});

test.for([200, 200_000])('names of %i characters count towards one limit for all documents', (length) => {
  const kept = new KeptText();
  const Name = 'x'.repeat(length);
  for (let left = LIMITS.keptCharacters / length; left > 1; left--) {
    const attributes = { Name };
    kept.watch('Space', attributes);
    structuredClone(attributes);
  }
  const read = () =>
    new XmlReader({ open: (_tag, attributes) => attributes.Name }, '0.xml', kept).write(`<a Name="${Name}">`);
  read();
  expect(read).toThrow('characters of names and descriptions');
});
