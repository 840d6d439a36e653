import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run, runProgram, scratch, TSC } from '../support/process';

test('dptlib loads by require and by import, also from TypeScript compiled to CommonJS', async () => {
  const source = `
    import dptlib, { DPT9, resolve } from 'knxwire/src/dptlib';
    const others = Object.keys(dptlib).filter((key) => !/^DPT\\d+$/.test(key));
    console.log(others.join(), DPT9.id, dptlib.fromBuffer(Buffer.of(12, 26), resolve('9.001')));`.replace(
    /^ +/gm,
    '',
  );
  const folder = scratch();
  writeFileSync(join(folder, 'program.cts'), source);
  const compile = ['--ignoreConfig', '--strict', '--skipLibCheck', '--module', 'nodenext', '--types', 'node'];
  expect(await run(process.execPath, [TSC, ...compile, 'program.cts'], { cwd: folder })).toMatchObject({
    stdout: '',
  });
  const results = await Promise.all([
    runProgram(source),
    run(process.execPath, [join(folder, 'program.cjs')]),
  ]);
  for (const result of results)
    expect(result).toEqual({ status: 0, stdout: 'resolve,populateAPDU,fromBuffer DPT9 21\n', stderr: '' });
});
