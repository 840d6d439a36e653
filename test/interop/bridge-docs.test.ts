import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { codeBlocks } from '../support/docs';
import { needProgram } from '../support/needs';
import { ROOT, run, scratch, startCli, startProgram } from '../support/process';
import { simulated } from '../support/simulated';
import { startMosquitto, until } from './mosquitto';

vi.setConfig({ testTimeout: 90_000 });

const PAGE = 'docs/bridge.md';
const options = { ga: '1/0/10', status_ga: '1/1/10', brightness: { ga: '1/0/12', status_ga: '1/1/12' } };
const building = { devices: [{ kind: 'Dimmer', name: 'Dining light', options }] };

/** The files, the gateway and the broker that the manual speaks of, on loopback. */
async function house(context) {
  const [broker, { simulator, gateway }] = [await startMosquitto(context), await simulated({ building })];
  const cwd = scratch();
  for (const name of ['building', 'school', 'gym'])
    writeFileSync(join(cwd, `${name}.yaml`), JSON.stringify(building));
  writeFileSync(
    join(cwd, 'house.csv'),
    '"Group name";"Address";"DatapointType"\n"Level";"1/0/12";"DPST-5-1"\n',
  );
  const local = (text: string) =>
    text
      .replace("'192.168.1.10'", `'127.0.0.1', ipPort: ${simulator.port}`)
      .replace(/\b[\d.]+\.10\b/g, gateway)
      .replace(/mqtt:\/\/[\d.]+/g, broker.url)
      .replaceAll('house.knxproj', 'house.csv');
  return { broker, simulator, cwd, local, heard: await broker.listen() };
}

test('the service of the manual takes every command that the manual shows', async (context) => {
  const { broker, simulator, cwd, local, heard } = await house(context);
  const mqtt = codeBlocks('docs/run-a-home.md', 'yaml').find((block) => block.startsWith('mqtt:'));
  const settings = `gateway: 192.168.1.10\nproject: house.knxproj\nbuilding: building.yaml\n${mqtt}mqtt-user: knx\n`;
  writeFileSync(join(cwd, 'knxwire.yaml'), local(settings));
  const { stdout: unit } = await startCli(['serve', '--print-unit'], { cwd }).exited;
  const [line] = /(?<=^ExecStart=.* )serve .*$/m.exec(unit)!;
  startCli(line.split(' '), { env: { KNX_MQTT_PASSWORD: 'secret' } });
  await until(() => expect([heard.last('knx/status'), heard.last('knx/bus')]).toEqual(['online', 'online']));
  expect(broker.log()).toContain("u'knx'");
  expect(heard.last('homeassistant/light/knxwire_knx/1-0-10_light/config').device.name).toBe('Dining light');

  const table = readFileSync(join(ROOT, 'docs/bridge/topics.md'), 'utf8');
  const commands = [...table.matchAll(/^\| `(knx\/\S+\/set\S*)` +\| `(.*)` +\|$/gm)].map((row) =>
    row.slice(1),
  );
  expect(commands).toHaveLength(6);
  for (const [topic, payload] of commands) await broker.publish(topic, payload);
  const results = () => [...heard.on('knx/device/1-0-10/result'), ...heard.on('knx/address/1/0/12/result')];
  await until(() => expect(results()).toMatchObject(commands.map(() => ({ result: 'confirmed' }))));
  expect(results()).toContainEqual(JSON.parse(codeBlocks('docs/bridge/topics.md', 'json')[0]));
  await until(() => expect(heard.last('knx/device/1-0-10')).toEqual({ on: true, brightness: 40 }));
  expect(simulator.actuator('Dining light').state.brightness).toBe(40);
});

test('the command lines of the manual bring three bridges to one broker', async (context) => {
  const { cwd, local, heard } = await house(context);
  const lines = codeBlocks(PAGE, 'sh')
    .join('')
    .match(/(?<=^knxwire )bridge .*/gm)!;
  for (const line of lines) startCli(local(line).split(' '), { cwd });
  for (const base of ['knx', 'knx/school', 'knx/gym'])
    await until(() => expect(heard.on(`${base}/status`)).toEqual(['online']));
});

test('the program of the manual runs, and ends at SIGTERM', async (context) => {
  const { cwd, local, heard } = await house(context);
  const program = startProgram(local(codeBlocks(PAGE)[0]), { cwd });
  await program.printed(/whole state/);
  program.child.kill('SIGTERM');
  expect((await program.exited).status).toBe(0);
  await until(() => expect(heard.on('knx/status')).toEqual(['online', 'offline']));
});

test("promtool accepts the manual's scrape config", async (context) => {
  const file = join(scratch(), 'prometheus.yml');
  writeFileSync(file, codeBlocks('docs/bridge/metrics.md', 'yaml')[0]);
  const { status, stderr } = await run(needProgram(context, 'promtool'), ['check', 'config', file]);
  expect(status, stderr).toBe(0);
});
