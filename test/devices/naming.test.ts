import { expect, test } from 'vitest';
import { Dimmer } from '../../src/devices/classes';
import { opened, simulated } from '../support/simulated';

test('the errors of commands, reads and telegrams name their own device', async () => {
  const { simulator, spec } = await simulated({ house: false });
  const { connection } = await opened(spec);
  const [left, right] = ['Left', 'Right'].map(
    (name) =>
      new Dimmer(
        { name, brightness: { ga: '1/0/1', status_ga: '1/1/1' }, autoread: false, latest: true },
        connection,
      ),
  );
  const from = (name: string, code = expect.any(String)) => ({
    code,
    message: expect.stringMatching(`^the Dimmer '${name}': [^']*`),
  });
  await expect(left.setBrightness(101)).rejects.toMatchObject({
    ...from('Left', 'VALUE_OUT_OF_RANGE'),
    details: { max: 100 },
  });

  const misfit = new Promise((resolve) => right.once('error', resolve));
  simulator.addValue({ address: '1/1/1', dpt: '9.001', value: 21 });
  await expect(left.read()).rejects.toMatchObject(from('Left'));
  simulator.write('1/1/1', 22);
  expect(await misfit).toMatchObject(from('Right'));

  simulator.setFaults({ confirmation: 'negative' });
  const failures = await Promise.all(
    [left, left, right].map((lamp) => lamp.setBrightness(5).catch((error) => error)),
  );
  expect(failures).toMatchObject([from('Left'), from('Left'), from('Right', 'NOT_CONFIRMED')]);
});
