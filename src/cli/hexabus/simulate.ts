import type { Command } from 'commander';
import { SimulatedDevice, type SimulatedDeviceOptions } from '../../hexabus';
import { interrupted } from '../interrupt';
import { say } from '../say';
import { examples, integerFrom } from '../usage';
import { generationOption } from './options';
import { printUnlessBehind } from './output';
import { formatValue } from './values';

async function simulate(flags: SimulatedDeviceOptions): Promise<void> {
  const stop = interrupted();
  const device = await SimulatedDevice.start(flags);
  device.onWrite((eid, value) => printUnlessBehind(`EID ${eid} = ${formatValue(value)}`));
  say(`${device.name} is at [${device.address.address}]:${device.address.port}`);
  if (flags.interface !== undefined && device.address.address === '::1')
    say('Announcements from ::1 reach nobody on that interface. Give one of its addresses with --address.');
  await stop;
  await device.close();
}

export function defineSimulate(command: Command): void {
  command
    .description('run a device in software, and print what is written to it')
    .option('--address <address>', 'one IPv6 address of this host', '::1')
    .option('--port <port>', 'UDP port; 0 takes a free one', integerFrom(0, 65535), 61616)
    .option('-I, --interface <name>', 'join the group there and announce the sensors (default: no multicast)')
    .option('--name <name>', 'the name of the device', 'simulated')
    .addOption(generationOption('generation of the device (default: A)'))
    .addHelpText('after', examples('knxwire hexabus simulate &', 'knxwire hexabus info ::1'))
    .action(simulate);
}
