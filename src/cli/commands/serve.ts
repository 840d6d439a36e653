import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import { portOf, type Connection } from '../../connection';
import type { AddressBook } from '../../ets';
import type { PartEntry } from '../../service/part';
import { PARTS } from '../../service/parts';
import { addGatewayOptions, hideOptions, projectOf, type GatewayFlags } from '../gateway';
import { addMatterOptions } from '../matter';
import { addMetricsOptions, metricsOf, type MetricsFlags } from '../metrics';
import { addMqttOptions, mqttSecrets } from '../mqtt';
import { addRecordOptions } from '../record';
import { say } from '../say';
import { addSharingOptions, clientSecrets, type ClientFlags } from '../sharing';
import { tokenFor } from '../token';
import { examples, repeated } from '../usage';
import { addWebOptions, type WebFlags } from '../web';

interface Flags extends GatewayFlags, WebFlags, MetricsFlags, ClientFlags {
  printUnit?: boolean;
}

/** Here the process is ours, so what a script throws in a timer is caught too. */
const catching = (part: PartEntry): PartEntry => ({
  ...part,
  async load() {
    const { prepare } = await import('../../service/scripts');
    return { prepare: (settings) => prepare(settings, true) };
  },
});

/** The connection's log tells only of a link that comes after a failure. */
function tellFirstLink(connection: Connection): void {
  const unwatch = portOf(connection).watch(({ kind }) => {
    if (kind === 'up') say(`Connected to ${connection.peerName}.`);
    if (kind === 'up' || kind === 'down') unwatch();
  });
}

/** V8 lets its heap grow far beyond what is in use, to gain a speed that a bus of 50 telegrams a second does not need. */
function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--optimize-for-size');
}

async function serve(flags: Flags, command: Command): Promise<void> {
  if (flags.printUnit) return void process.stdout.write((await import('../unit')).unitOf(command));
  keepHeapSmall();
  // In the file, a part may be switched off while its other settings stay.
  if (typeof flags.metrics === 'number') await metricsOf(flags);
  const { runService, settingsOf } = await import('../service');
  const settings = {
    ...(await settingsOf(flags)),
    ...(await clientSecrets(flags)),
    ...mqttSecrets(),
    token: tokenFor('page', { token: flags.token }),
    project: (await projectOf(flags)) as AddressBook | undefined,
  };
  await runService(settings, {
    parts: PARTS.map((part) => (part.name === 'scripts' ? catching(part) : part)),
    spec: (spec) => ({ ...spec, loglevel: flags.verbose ? 'debug' : 'info' }),
    begin: tellFirstLink,
  });
}

export function register(program: Command): void {
  const command = program
    .command('serve')
    .description('run the building: the page, MQTT, Matter, a shared tunnel and your scripts, on one link')
    .option(
      '--building <file>',
      'the devices, loaded again when it changes; by default planned from --project',
    )
    .option('--data <folder>', 'keep there what must outlast a restart')
    .option('--scripts <file...>', 'your own modules, which get the live building', repeated)
    .option('--print-unit', 'print a systemd unit that runs this very command, and end');
  addWebOptions(command.optionsGroup('Page (it is on if nothing else is):'));
  addMqttOptions(command.optionsGroup('Home Assistant:'));
  addMatterOptions(command.optionsGroup('Apple Home, Google Home and Alexa:'));
  addSharingOptions(
    command.optionsGroup('Shared tunnel:'),
    'offer tunnels there; 0.0.0.0 is every address',
    'listen-',
  );
  addRecordOptions(addMetricsOptions(command)).optionsGroup('Options:');
  hideOptions(addGatewayOptions(command), 'json', 'connect-timeout')
    .addHelpText('after', '\nEach setting but the secrets is also a key of knxwire.yaml; see "knxwire init".')
    .addHelpText(
      'after',
      examples(
        'knxwire serve',
        'knxwire serve -g 192.168.1.10 --project house.knxproj --web --listen 0.0.0.0',
        'knxwire serve --print-unit > knxwire.service',
      ),
    )
    .action(serve);
  const described = {
    'read-only': 'send nothing to the bus, not even a read',
    'web-host': 'listen there instead of 127.0.0.1',
    'web-name': 'a further name that browsers reach the page by; may be repeated',
    web: 'serve the page; port 0 takes any free one',
  };
  for (const [name, description] of Object.entries(described))
    command.options.find((option) => option.name() === name)!.description = description;
}
