import { beforeAll } from 'vitest';

/**
 * Replaces the exports of a module of `src` for the tests of one file. Unlike `vi.mock`, it does not make the file
 * load the whole source anew. It works because Vitest looks an import up at each use.
 */
export function standIn(module: object, replacements: Record<string, unknown>): void {
  beforeAll(() => {
    const originals = Object.getOwnPropertyDescriptors(module);
    const names = Object.keys(module);
    const unknown = Object.keys(replacements).find((name) => !names.includes(name));
    if (unknown) throw new Error(`the module does not export ${unknown}`);
    for (const name of names) {
      // The other exports are barred, so that none of them opens a real socket.
      const barred = () => {
        throw new Error(`nothing stands in for ${name}`);
      };
      Object.defineProperty(module, name, { get: name in replacements ? () => replacements[name] : barred });
    }
    return () => void Object.defineProperties(module, originals);
  });
}
