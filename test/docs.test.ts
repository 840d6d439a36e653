// The pages about the core. Each other page has its test beside those of its subject.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { codeBlocks } from './support/docs';
import { ROOT, runProgram, scratch, startCli } from './support/process';
import { simulated } from './support/simulated';

const OUTPUT = {
  'README.md': [/^confirmed\n21(\.\d+)? °C\n$/],
  'docs/write-a-program.md': [/^confirmed\n21\nVALUE_OUT_OF_RANGE\n$/],
  'docs/api.md': [/^confirmed\n21\n$/, /1\/1\/1 <Buffer 01>\n$/, /tunnelling: true[^]*freeTunnels: 16/],
  'docs/migrating.md': [/^written\n[\d.]+ <Buffer 0c 1a>\n$/],
};

test.each(Object.entries(OUTPUT))('the examples of %s run', async (page, expected) => {
  const runs = codeBlocks(page).map(async (code) => {
    const { spec } = await simulated();
    const local = code.replaceAll(
      /ipAddr: '(192\.168\.1\.10|127\.0\.0\.1)'/g,
      `ipAddr: '${spec.ipAddr}', ipPort: ${spec.ipPort}`,
    );
    // No example may reach a real network from here.
    expect(local).toMatch(/ipAddr: ('127|simulator)/);
    expect(local).not.toContain('192.168');
    const { status, stdout } = await runProgram(local);
    return [status, stdout];
  });
  expect(await Promise.all(runs)).toEqual(expected.map((output) => [0, expect.stringMatching(output)]));
});

test('the README leads from an ETS file to a running house', async () => {
  const cwd = scratch();
  writeFileSync(join(cwd, 'house.csv'), codeBlocks('docs/building.md', 'csv')[0]);
  const { gateway } = await simulated();
  const [init, serve] = codeBlocks('README.md', 'sh')
    .join('')
    .match(/(?<=^npx knxwire )[^#]*/gm)
    .map((line) => line.trim().replace('.knxproj', '.csv').split(' '));
  expect((await startCli([...init, '--gateway', gateway], { cwd }).exited).status).toBe(0);
  const service = startCli([...serve, '--web', '0'], { cwd });
  await service.printed(/Connected to/);
  const [url] = await service.printed(/http:\S+\//);
  expect((await (await fetch(`${url}api/rooms`)).json()).devices).toHaveLength(3);
  service.child.kill();
  expect((await service.exited).status).toBe(0);
});

test('the commands of docs/cli.md print what it shows', async () => {
  const { simulator, gateway } = await simulated();
  const cwd = scratch();
  const rows = simulator.addressBook.addresses.map(({ name, address, dpt }) => {
    return `"${name}";"${address}";"DPST-${dpt.split('.').map(Number).join('-')}"`;
  });
  writeFileSync(join(cwd, 'house.csv'), ['"Group name";"Address";"DatapointType"', ...rows].join('\n'));
  const steady = (text) =>
    text
      .replace(/\d\d:\d\d:[\d.]+/g, 'TIME')
      .replaceAll(gateway, '127.0.0.1:3671')
      .replace(/(Gateway|^Name|^knxwire) +(?=Address|Gateway|127)/gm, '$1 ');

  const entries = codeBlocks('docs/cli.md', 'console').flatMap((block) =>
    block.split(/^\$ knxwire /m).slice(1),
  );
  expect(entries.length).toBeGreaterThan(5);
  for (const entry of entries) {
    const [line, ...shown] = entry.split('\n');
    const args = line
      .match(/"[^"]*"|\S+/g)
      .map((word) => (word === '127.0.0.1' ? gateway : word.replaceAll('"', '')));
    const command = startCli(args, { cwd, env: { KNX_GATEWAY: gateway } });
    const monitoring = args[0] === 'monitor';
    if (monitoring) await command.printed(/Listening/).then(() => simulator.write('1/0/1', false));
    const { stdout, stderr } = await command.exited;
    expect(steady(monitoring ? stderr + stdout : stdout + stderr), line).toBe(steady(shown.join('\n')));
  }
});

test('every link between pages leads somewhere', () => {
  const manual = readdirSync(join(ROOT, 'docs'), { recursive: true }).map((file) => `docs/${file}`);
  const pages = ['README.md', 'CHANGELOG.md', ...manual];
  const anchors = (file) =>
    [...readFileSync(file, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages
    .filter((page) => page.endsWith('.md'))
    .flatMap((page) =>
      [...readFileSync(join(ROOT, page), 'utf8').matchAll(/\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)/g)]
        .filter(([, path, anchor]) => {
          const file = path ? join(ROOT, dirname(page), path) : join(ROOT, page);
          return !existsSync(file) || (anchor && !anchors(file).includes(anchor));
        })
        .map(([link]) => `${page}: ${link}`),
    );
  expect(broken).toEqual([]);
});
