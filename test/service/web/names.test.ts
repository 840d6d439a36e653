import { expect, test } from 'vitest';
import { startService } from '../../../src/service';
import { recordingLogger } from '../../support/logger';
import { simulated } from '../../support/simulated';
import { ask } from './support';

test('with only a building, the page has the names and types of its addresses', async ({
  onTestFinished,
}) => {
  const { gateway } = await simulated({ house: false });
  const devices = [
    {
      name: 'Ceiling',
      room: 'Down/Kitchen',
      kind: 'Dimmer',
      options: { brightness: { ga: '1/0/1', listen_ga: '0/0/1' } },
    },
    { name: 'Wall', kind: 'Dimmer', options: { brightness: { ga: '1/0/2', listen_ga: ['0/0/1', '1/0/1'] } } },
    { name: 'Secret', kind: 'BinarySwitch', hidden: true, options: { ga: '1/0/3' } },
  ];
  const service = await startService({ gateway, building: { devices }, web: 0, logger: recordingLogger() });
  onTestFinished(() => service.close());
  const { json } = await ask(service.urls.web, '/api/updates?cursor=');
  expect(json.snapshot.addresses.map(({ address, name, dpt }) => [address, name, dpt])).toEqual([
    ['0/0/1', 'Kitchen/Ceiling brightness central and 1 more', '5.001'],
    ['1/0/1', 'Kitchen/Ceiling brightness', '5.001'],
    ['1/0/2', 'Wall brightness', '5.001'],
  ]);
});
