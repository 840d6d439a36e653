import type { Command } from 'commander';
import type { Connection } from '../../connection';
import { connect } from '../../connection/connect';
import { startSimulator } from '../../simulator';
import { DEMO_ACTUATORS, DEMO_BUILDING } from '../demo-building';
import { logLevel } from '../gateway';
import { addKeyringOptions, keyringOf, type KeyringFlags } from '../keyring-flags';
import { say } from '../say';
import { withoutSettings } from '../settings';
import { telegramJson, telegramLines, valueText } from '../telegram-output';
import { tokenFor } from '../token';
import { examples } from '../usage';
import { addWebOptions, checkWebFlags, type WebFlags } from '../web';

interface Flags extends WebFlags, KeyringFlags {
  json?: boolean;
}

const LIGHT = '1/0/1';
const LIGHT_STATUS = '1/1/1';
const TEMPERATURE = '2/1/0';

async function tour(connection: Connection): Promise<void> {
  const result = await connection.write(LIGHT, true);
  const light = valueText(await connection.readTelegram(LIGHT_STATUS));
  const temperature = valueText(await connection.readTelegram(TEMPERATURE));
  say(`The write was ${result}, the light is ${light.toLowerCase()}, and the room has ${temperature}.`);
  say(
    'Next: "knxwire demo --web" shows the house in a browser, and "knxwire discover" finds a real gateway.',
  );
}

async function demo(flags: Flags): Promise<void> {
  checkWebFlags(flags);
  const web = flags.web !== undefined;
  const keyring = await keyringOf(flags);
  const secure = keyring && { keyring };
  const simulator = await startSimulator({ lively: web, actuators: web ? DEMO_ACTUATORS : [], secure });
  const { host, port, addressBook } = simulator;
  const show = (connection: Connection): void => {
    const line = flags.json ? telegramJson : telegramLines(addressBook);
    if (!web || flags.json) connection.on('telegram', (telegram) => process.stdout.write(line(telegram)));
  };
  const greet = ({ individualAddress }: Connection): void =>
    say(`Connected to a simulated house on ${host}:${port} as ${individualAddress}.`);

  async function serve(): Promise<void> {
    const { onePart, runService, settingsOf } = await import('../service');
    const settings = {
      ...(await settingsOf({ ...flags, keyring: undefined, keyringPassword: undefined })),
      gateway: `${host}:${port}`,
      keyring,
      token: tokenFor('page', { token: flags.token }),
      building: DEMO_BUILDING,
    };
    // The page opens on a house that is there.
    const begin = async (connection: Connection, open: () => void): Promise<void> => {
      await new Promise((resolve, reject) => {
        connection.once('connected', () => resolve(undefined));
        connection.once('error', (_text, error) => reject(error));
        open();
      });
      greet(connection);
      show(connection);
    };
    await runService(
      settings,
      onePart({}, { begin, control: { listening: true }, spec: (spec) => ({ ...spec, addressBook }) }),
    );
  }

  async function walk(): Promise<void> {
    const spec = { addressBook, secure, localEcho: true, strict: true, loglevel: logLevel() };
    const connection = await connect({ ipAddr: host, ipPort: port, ...spec });
    greet(connection);
    show(connection);
    await tour(connection).finally(() => connection.close());
  }

  await (web ? serve() : walk()).finally(() => simulator.close());
}

export function register(program: Command): void {
  const command = program
    .command('demo')
    .description('switch a light and read a temperature in a simulated house; needs no gateway')
    .option('--json', 'print the telegrams as JSON lines');
  addWebOptions(addKeyringOptions(withoutSettings(command), 'secure the simulated house with it'))
    .addHelpText('after', examples('knxwire demo', 'knxwire demo --web'))
    .action(demo);
}
