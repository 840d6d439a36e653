// In the style of `knx`: a light with a status address, and a temperature.
const knx = require('knxwire');
const { startSimulator } = require('knxwire/simulator');

startSimulator().then((simulator) => {
  const connection = knx.Connection({ ipAddr: simulator.host, ipPort: simulator.port });
  const light = new knx.Devices.BinarySwitch({ ga: '1/0/1', status_ga: '1/1/1' }, connection);
  const temperature = new knx.Datapoint({ ga: '2/1/0', dpt: 'DPT9.001' }, connection);

  light.on('change', (_was, on) => {
    console.log(`The light is ${on ? 'on' : 'off'}`);
    if (!on) return light.switchOn();
    temperature.read((source, degrees) => {
      console.log(`${source} measures ${degrees} °C`);
      connection.Disconnect(() => simulator.close());
    });
  });
});
