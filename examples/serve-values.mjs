// Gives the bus the time and a value of this program. A second connection asks for both.
import { connect, Datapoint, Devices } from 'knxwire';
import { startSimulator } from 'knxwire/simulator';

const simulator = await startSimulator({ house: false });
const gateway = { ipAddr: simulator.host, ipPort: simulator.port, timeZone: 'Europe/Berlin' };
const [server, panel] = await Promise.all([connect(gateway), connect(gateway)]);

new Devices.Clock({ time: '0/0/1', date: '0/0/2' }, server);
const solar = new Devices.ExposedValue(
  { ga: '6/0/0', dpt: '14.056', cooldown: 10_000, interval: 600_000 },
  server,
);
await solar.set(3250);

const time = new Datapoint({ ga: '0/0/1', dpt: '10.001' }, panel);
const power = new Datapoint({ ga: '6/0/0', dpt: '14.056' }, panel);
await time.read();
console.log(`In hour ${time.fields.hour} the roof gives ${await power.read()} W`);

await Promise.all([server.close(), panel.close()]);
await simulator.close();
