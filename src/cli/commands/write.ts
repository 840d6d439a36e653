import { Option, type Command } from 'commander';
import { KnxError } from '../../common/errors';
import { hex, printable, show } from '../../common/text';
import { formatDecoded, resolveDpt, type DatapointType } from '../../dpt';
import { encodeGroupValue, widthOf } from '../../frames/apdu';
import { addGatewayOptions, projectOf, withConnection, type GatewayFlags } from '../gateway';
import { RESULTS } from '../results';
import { say } from '../say';
import { label, targetOf, type Target } from '../target';
import { jsonLine } from '../telegram-output';
import { examples, integerFrom, UsageError } from '../usage';

interface Flags extends GatewayFlags {
  dpt?: string;
  raw?: boolean;
  bits?: number;
  resend: boolean;
}

interface Payload {
  data: Buffer;
  bits: number;
  text: string;
  dpt?: string;
  value?: unknown;
}

function rawPayload(text: string, bits: number | undefined): Payload {
  const words = text
    .trim()
    .split(/\s+/)
    .map((word) => word.replace(/^0x/i, ''));
  if (!words.every((word) => /^([\da-f]{2})+$/i.test(word))) {
    throw new UsageError(`--raw takes bytes of two digits, such as "0c 1a", not ${show(text)}`);
  }
  const data = Buffer.from(words.join(''), 'hex');
  if (bits !== undefined && data.length !== 1) throw new UsageError('--bits goes with one byte');
  return { data, bits: bits ?? data.length * 8, text: hex(data) };
}

const SCENE_ADVICE = 'To use the numbers of ETS, write "scene 1" to "scene 64".';

function typedPayload(text: string, type: DatapointType): Payload {
  // A bare number is the one on the bus for DPT 17, and the one in ETS for DPT 18.
  const isBareScene = (type.main === 17 || type.main === 18) && /^\s*\d+\s*$/.test(text);
  let data: Buffer;
  try {
    data = type.encode(type.parse(text));
  } catch (error) {
    if (isBareScene && error instanceof KnxError) error.message += `. ${SCENE_ADVICE}`;
    throw error;
  }
  if (isBareScene && type.main === 17)
    say(`Note: ETS counts scenes from 1, so it calls this one scene ${Number(text) + 1}. ${SCENE_ADVICE}`);
  // What the bus gets, after rounding.
  const value = type.decode(data);
  return { data, bits: widthOf(type, data), text: formatDecoded(type, value, data), dpt: type.id, value };
}

function payloadOf(text: string, target: Target, flags: Flags): Payload {
  if (flags.raw) return rawPayload(text, flags.bits);
  if (flags.bits !== undefined) throw new UsageError('--bits needs --raw');
  const id = flags.dpt ?? target.dpt;
  if (id !== undefined) return typedPayload(text, resolveDpt(id));
  if (/^(on|off|true|false|0|1)$/i.test(text)) return typedPayload(text, resolveDpt('1.001'));
  throw new KnxError(
    'DPT_REQUIRED',
    `the type of ${label(target)} is not known: pass --dpt, such as --dpt 9.001; "knxwire dpt WORD" finds one`,
  );
}

async function write(address: string, words: string[], flags: Flags): Promise<void> {
  const target = targetOf(address, await projectOf(flags, { objects: false, only: [address] }));
  const { data, bits, text, dpt, value } = payloadOf(words.join(' '), target, flags);
  // A mistake is told before any tunnel is taken.
  encodeGroupValue('GroupValue_Write', data, bits);
  await withConnection(flags, {}, async (connection, signal) => {
    const result = await connection.writeRaw(target.number, data, bits, { resend: flags.resend, signal });
    const { address: destination, name } = target;
    process.stdout.write(
      flags.json
        ? jsonLine({ destination, name, dpt, value, data: data.toString('hex'), result })
        : `${printable(`${label(target)} = ${text}: ${RESULTS[result]}`)}\n`,
    );
  });
}

export function register(program: Command): void {
  const command = program
    .command('write')
    .description('write a value to a group address')
    .argument('<address>', 'group address, or its name with --project')
    .argument('<value...>', 'as people write it: on, 50%, 21.5, comfort')
    .option('-d, --dpt <type>', 'datapoint type; without one from here or the project, only on and off')
    .addOption(new Option('--raw', 'the value is bytes in hex').conflicts('dpt'))
    .option('--bits <count>', 'with --raw: a value this short travels inside the APCI', integerFrom(1, 6))
    .option('--no-resend', 'for steps and toggles: never send it a second time on a new tunnel');
  addGatewayOptions(command)
    .addHelpText(
      'after',
      examples(
        'knxwire write 1/0/1 on --gateway 192.168.1.10',
        'knxwire write 2/1/0 21.5 --dpt 9.001',
        'knxwire write "Dining light brightness" 40% --project house.knxproj',
        'knxwire write 2/1/0 0c1a --raw',
      ),
    )
    .action(write);
}
