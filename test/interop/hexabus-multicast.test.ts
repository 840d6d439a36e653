import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test, vi } from 'vitest';
import { register } from '../../src/cli/commands/hexabus';
import { compile, Eid, filter, LivenessReporter } from '../../src/hexabus';
import { runHere } from '../cli/run-here';
import { codeBlocks } from '../support/docs';
import { inPrivateNetwork } from '../support/private-network';
import { ROOT, scratch, start, startCli } from '../support/process';
import { deviceFor, ENDPOINTS, socketFor, VENT } from '../hexabus/support';

const until = (condition: () => unknown) => vi.waitUntil(condition, { interval: 2, timeout: 20_000 });
const query = (eid: number) => ({ type: 'query', eid }) as const;
const onLan = (address: string, name?: string) => deviceFor({ address, name, interface: 'knx0' });
const joined = () => readFileSync('/proc/net/igmp6', 'utf8').match(/\w+(?= +ff05\d+0205)/g) ?? [];

inPrivateNetwork(__filename, () => {
  beforeAll(() => {
    const input = ['10', '11', '20'].map((host) => `address add fd00::${host}/64 dev knx0 nodad\n`).join('');
    execFileSync('ip', ['-batch', '-'], { input });
  });

  test('listen and ignore choose the interfaces, and a sender chooses its own', async () => {
    const [listener, sender] = [socketFor(), socketFor({ interface: 'knx1' })];
    const eids = [];
    listener.onPacket((packet) => eids.push(packet.eid));
    await listener.ignore('knx0');
    await Promise.all([listener.listen('knx0'), listener.listen('knx0'), listener.listen('knx1')]);
    await sender.send(query(1));
    await until(() => eids.length === 1);
    await listener.ignore('knx1');
    expect(joined()).toEqual(['knx0']);
    const earlier = [sender.send(query(2)), sender.send(query(3), 'fd00::10')];
    sender.setMulticastInterface('knx0');
    await Promise.all([...earlier, sender.send(query(4))]);
    await until(() => eids.includes(4));
    expect(eids).toEqual([1, 4]);
    await listener.ignore('knx0');
    expect(joined()).toEqual([]);
  });

  test('the simulate command says that nobody on an interface hears ::1', async () => {
    const command = startCli(['hexabus', 'simulate', '-I', 'knx0']);
    await command.printed(/reach nobody/);
    command.child.kill();
    expect((await command.exited).stderr).toContain('--address');
  });

  test('a socket on the Hexabus port hears the group once, and other groups not at all', async () => {
    const [listener, old] = [
      socketFor({ interface: 'knx0' }),
      socketFor({ interface: 'knx0', group: 'ff05::114' }),
    ];
    const eids = [];
    listener.onPacket((packet) => eids.push(packet.eid));
    await listener.listen('knx0');
    await listener.bind('[::]:61616');
    await old.send(query(1));
    for (const eid of [2, 3]) await listener.send(query(eid));
    await until(() => eids.includes(3));
    await listener.send(query(4), '::1');
    await until(() => eids.includes(4));
    expect(eids).toEqual([2, 3, 4]);
    await expect(listener.query('ff05::205', 0)).rejects.toMatchObject({ code: 'INVALID_ADDRESS' });
  });

  test('liveness goes to the group', async () => {
    const socket = socketFor({ generation: 'B', interface: 'knx0' });
    await socket.listen('knx0');
    const heard = socket.receive();
    await new LivenessReporter(socket).establishPaths(0);
    expect((await heard).packet).toMatchObject({ type: 'info', eid: 31, value: true });
  });

  test("a probe's multicast above 26.5 degrees switches the fan", async () => {
    let packets = 0;
    const fan = await deviceFor({
      address: 'fd00::10',
      interface: 'knx0',
      drop: ({ eid }) => eid !== 3 && ++packets % 7 === 0,
    });
    const probe = await onLan('fd00::20');
    const socket = socketFor();
    for (const { address, image } of compile(VENT).devices)
      await socket.upload(address, image, { timeout: 10, retries: 1000 });
    probe.set(Eid.temperature, 26.5);
    await until(() => fan.state === 1);
    expect([fan.get(Eid.relay), probe.name]).toEqual([false, 'probe']);
    probe.set(Eid.temperature, 26.6);
    await until(() => fan.get(Eid.relay));
  });

  test('two copies of a machine keep in step, also over a power cut', async () => {
    const { devices } = compile(`${ENDPOINTS} machine both { states { init, on, never }
      in(init) { if (fan.key == 1) { write fan.relay := 1; write probe.relay := 1; goto on; } }
      in(on) { if (fan.key == 1) { goto never; } } }`);
    const [fan, probe, socket] = [await onLan('fd00::10'), await onLan('fd00::20'), socketFor()];
    for (const { address, image } of devices) await socket.upload(address, image);
    await socket.listen('knx0');
    const echoed = socket.receive(filter.from('fd00::10'));
    fan.set(Eid.button, true);
    await echoed;
    await until(() => probe.get(Eid.relay));
    expect([fan.state, probe.state]).toEqual([1, 1]);
    probe.reboot();
    await until(() => fan.state === 0);
  });

  test('the commands discover, watch and program devices as the manual shows', async () => {
    const cwd = scratch();
    const [hall, landing] = [await onLan('fd00::10', 'new'), await onLan('fd00::11', 'other')];
    const monitor = startCli(['hexabus', 'monitor', '-I', 'knx0']);
    // Discovery listens for a fixed time, which a busy machine can miss.
    let names;
    for (let timeout = 100; names?.length !== 2 && timeout < 10_000; timeout *= 4) {
      const found = await runHere(
        register,
        `hexabus info -c -I knx0 -r 0 --timeout ${timeout} --json`.split(' '),
      );
      names = found.stdout.match(/"name":"\w+"/g);
    }
    expect(names).toEqual(['"name":"new"', '"name":"other"']);
    await monitor.printed(/listening/);
    writeFileSync(join(cwd, 'stairs.hbc'), codeBlocks('docs/other-buses/hexabus-language.md', 'hbc')[0]);
    for (const line of codeBlocks('docs/other-buses/hexabus-language.md', 'sh')[0].trim().split('\n')) {
      const words = line.split(' ').slice(1);
      const args = words.map((word) => word.replace(/^(?=build\/|stairs\.)/, `${cwd}/`));
      expect(await runHere(register, args)).toMatchObject({ status: 0 });
    }
    landing.set(Eid.button, true);
    await until(() => hall.get(Eid.relay));
    await monitor.printed(/Z fd00::11 (if A: )?info 4 Bool true/);
    monitor.child.kill('SIGINT');
    expect((await monitor.exited).status).toBe(0);
  });

  test("hexajuice runs the manual's lines, and prints multicast without a socket", async () => {
    const [input, output] = codeBlocks('docs/other-buses/hexabus.md', 'jsonl');
    const juice = start(process.execPath, [join(ROOT, 'dist/cli/hexajuice.js')]);
    const say = (...commands) =>
      juice.child.stdin.write(commands.map((each) => `${JSON.stringify(each)}\n`).join(''));
    juice.child.stdin.write(input);
    await juice.printed(/\n.*\n/);
    expect(juice.output.stdout.split('\n').sort()).toEqual(output.split('\n').sort());
    juice.output.stdout = '';
    say(
      { command: 'ignore', interface: 'knx1' },
      { command: 'listen', interface: 'knx1' },
      { command: 'open', socket: 'out' },
      { command: 'mcast_from', interface: 'knx1', socket: 'out' },
      { command: 'send', packet: query(7), socket: 'out' },
    );
    await juice.printed(/\n/);
    expect(JSON.parse(juice.output.stdout)).toEqual({
      packet: { ...query(7), flags: 0, from: { ip: expect.any(String), port: expect.any(Number) } },
    });
    say({ command: 'send', To: 'fd00::10', packet: { type: 'write', eid: 1, datatype: 'b', value: 1 } });
    await juice.printed(/"diag":"unknown field in a write to the group","field":"To"/);
    say({ command: 'send', packet: { to: 'fd00::10', type: 'write', eid: 1, datatype: 'b', value: 1 } });
    await juice.printed(/"diag":"unknown field in a write to the group","field":"packet.to"/);
    say({ command: 'ignore', interface: 'knx1' });
    await until(() => joined().length === 0);
    say({ command: 'quit' });
    expect(await juice.exited).toMatchObject({ status: 0, stderr: '' });
  });
});
