import type { Command } from 'commander';
import type { Connection } from '../../connection';
import type { AddressBook } from '../../ets';
import { addGatewayOptions, hideOptions, narrate, projectOf, type GatewayFlags } from '../gateway';
import { addMetricsOptions, metricsOf, type MetricsFlags } from '../metrics';
import { addMqttOptions, mqttSecrets } from '../mqtt';
import { say } from '../say';
import { blamed } from '../settings';
import { examples, UsageError } from '../usage';

interface Flags extends GatewayFlags, MetricsFlags {
  building?: string;
  mqtt?: string;
}

function begin(connection: Connection): void {
  narrate(connection);
  connection.on('busConnected', (up) => up === false && say('knxwire: the bus behind the gateway is down'));
}

async function bridge(flags: Flags): Promise<void> {
  if (flags.building === undefined && flags.project === undefined)
    throw new UsageError('the bridge needs --building, --project or both');
  const metrics = await metricsOf(flags);
  if (flags.token !== undefined && !metrics) throw new UsageError('--token needs --metrics');
  if (flags.mqtt === undefined)
    throw new UsageError('name the broker with --mqtt, such as --mqtt mqtt://192.168.1.5');
  const { onePart, runService, settingsOf } = await import('../service');
  const settings = { ...(await settingsOf(flags)), ...mqttSecrets(), token: metrics?.token };
  // Mistakes are told before a project is read.
  await blamed(async () => (await import('../../service/bridge/part')).prepare(settings));
  const project = (await projectOf(flags)) as AddressBook | undefined;
  await runService({ ...settings, project }, onePart(flags, { begin }));
}

export function register(program: Command): void {
  const command = program
    .command('bridge')
    .description('put the building on MQTT, in Home Assistant and in Prometheus')
    .option('--building <file>', 'the devices; by default they are planned from --project')
    .option('--read-only', 'send nothing to the bus, not even a read');
  addMetricsOptions(addMqttOptions(command)).optionsGroup('Options:');
  // The bridge prints no data, and never gives up connecting.
  hideOptions(addGatewayOptions(command), 'json', 'connect-timeout')
    .addHelpText(
      'after',
      examples(
        'knxwire bridge --project house.knxproj --mqtt mqtt://192.168.1.5',
        'knxwire bridge --building building.yaml --mqtt 127.0.0.1 --home-assistant',
      ),
    )
    .action(bridge);
}
