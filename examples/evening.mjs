// Dims the light, lowers the blind and warms the room, with names from an address book.
import { once } from 'node:events';
import { connect, Devices } from 'knxwire';
import { startSimulator } from 'knxwire/simulator';

const simulator = await startSimulator({ house: { speed: 50 } });
const { host, port, addressBook } = simulator;
const connection = await connect({ ipAddr: host, ipPort: port, addressBook });

const both = (name) => ({ ga: name, status_ga: `${name} status` });
const lamp = new Devices.Dimmer(
  { ...both('Dining light'), brightness: both('Dining light brightness') },
  connection,
);
const blind = new Devices.Cover({ ga: 'Blind up/down', position: both('Blind position') }, connection);
const room = new Devices.Thermostat(
  { temperature: 'Living room temperature', setpoint: both('Living room set point') },
  connection,
);

await lamp.set({ on: true, brightness: 40 });
await blind.setPosition(80);
await room.setSetpoint(22);

while (blind.state.position !== 80) await once(blind, 'change');
while (room.state.temperature !== 22) await once(room, 'change');
console.log(
  `Lamp ${lamp.state.brightness} %, blind ${blind.state.position} %, room ${room.state.temperature} °C`,
);

await connection.close();
await simulator.close();
