import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, run } from './support/process';

const OUTPUT = {
  'evening.mjs': /^Lamp 40 %, blind 80 %, room 22 °C\n$/,
  'serve-values.mjs': /^In hour \d+ the roof gives 3250 W\n$/,
  'switch-a-light.cjs': /^The light is off\nThe light is on\n1\.1\.3 measures 21 °C\n$/,
  'wind-guard.mjs': /^Blind up: confirmed\nDisplay: Wind 14 m\/s\n$/,
};

test.each(readdirSync(join(ROOT, 'examples')).filter((name) => name.endsWith('js')))(
  '%s runs and ends by itself',
  async (name) => {
    const { status, stdout, stderr } = await run(process.execPath, [join('examples', name)]);
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    expect(stdout).toMatch(OUTPUT[name] ?? `the output of ${name}, listed above`);
  },
);
