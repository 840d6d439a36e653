import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadKeyring } from '../../src/secure';
import { HOUSE, keyringFile, LIGHT, PASSWORD } from '../secure/keyrings';
import { runCli, scratch } from '../support/process';
import { simulated } from '../support/simulated';

test('demo, discover and addresses use a keyring', async () => {
  const cwd = scratch();
  writeFileSync(join(cwd, 'house.knxkeys'), keyringFile(HOUSE));
  writeFileSync(join(cwd, 'house.csv'), `"Group name";"Address"\n"Light";"${LIGHT}"\n"Other";"9/0/9"\n`);
  const { gateway } = await simulated({
    secure: { keyring: await loadKeyring(keyringFile(HOUSE), PASSWORD) },
  });
  const knxwire = async (...args) => {
    const flags = ['--json', '--keyring', 'house.knxkeys', '--keyring-password', PASSWORD];
    return (await runCli([...args, ...flags], { cwd })).stdout;
  };
  const [demo, discover, addresses] = await Promise.all([
    knxwire('demo'),
    knxwire('discover', gateway),
    knxwire('addresses', 'house.csv'),
  ]);
  // The first line is the echo of the demo's own write.
  expect(JSON.parse(demo.split('\n')[0])).toMatchObject({ destination: LIGHT, value: true, secured: true });
  expect(JSON.parse(discover)).toMatchObject([{ inKeyring: true, security: { tunnelling: true } }]);
  expect(JSON.parse(addresses)).toMatchObject([{ secured: true }, { secured: false }]);
});
