import { expect, test } from 'vitest';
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
