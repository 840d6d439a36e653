// Raises the blind when the wind gets strong, and says so on a display.
import { once } from 'node:events';
import { connect, Devices } from 'knxwire';
import { startSimulator } from 'knxwire/simulator';

const simulator = await startSimulator();
const connection = await connect({ ipAddr: simulator.host, ipPort: simulator.port });

const weather = new Devices.Weather({ windSpeed: '4/1/2' }, connection);
const blind = new Devices.Cover({ ga: '3/0/1' }, connection);
const display = new Devices.Notification({ ga: '5/0/0' }, connection);

await weather.read();
simulator.write('4/1/2', 14);

while (weather.state.windSpeed < 12) await once(weather, 'change');
console.log(`Blind up: ${await blind.open()}`);
await display.send(`Wind ${weather.state.windSpeed} m/s`);
console.log(`Display: ${display.state}`);

await connection.close();
await simulator.close();
