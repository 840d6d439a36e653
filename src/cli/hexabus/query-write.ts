import { InvalidArgumentError, type Command } from 'commander';
import { HexabusError, type DataType } from '../../hexabus';
import { DATA_TYPES } from '../../hexabus/values';
import { say } from '../say';
import { examples } from '../usage';
import { toJson } from './json';
import { addDeviceOptions, DEVICE_HELP, parseEid, withSocket, type DeviceFlags } from './options';
import { print } from './output';
import { dataTypeNamed, formatValue, parseValue } from './values';

const EID_HELP = 'endpoint number, or a well-known name such as relay or temperature';

export function defineQuery(command: Command): void {
  addDeviceOptions(command)
    .description('read one endpoint of a device')
    .argument('<device>', DEVICE_HELP)
    .argument('<eid>', EID_HELP, parseEid)
    .option('--json', 'print JSON')
    .addHelpText(
      'after',
      examples('knxwire hexabus query fd00::20 3', 'knxwire hexabus query fd00::20 temperature --json'),
    )
    .action((device: string, eid: number, flags: DeviceFlags & { json?: boolean }) =>
      withSocket(flags, async (socket, options) => {
        const value = await socket.query(device, eid, options);
        print(flags.json ? toJson({ eid, ...value }) : formatValue(value));
      }),
    );
}

interface WriteFlags extends DeviceFlags {
  datatype?: DataType;
  verify: boolean;
  json?: boolean;
}

function parseDataType(text: string): DataType {
  const datatype =
    dataTypeNamed(text) ?? DATA_TYPES.find((name) => name.toLowerCase() === text.toLowerCase());
  if (!datatype) throw new InvalidArgumentError(`Expected one of: ${DATA_TYPES.join(', ')}.`);
  return datatype;
}

export function defineWrite(command: Command): void {
  addDeviceOptions(command)
    .description('write one endpoint of a device, and read it back')
    .argument('<device>', DEVICE_HELP)
    .argument('<eid>', EID_HELP, parseEid)
    .argument('<value>', 'on, off, a number, text, bytes in hex, or 2014-03-09T17:45:30')
    .option('-d, --datatype <type>', 'such as Bool, UInt8 or Float (default: ask the device)', parseDataType)
    .option('--no-verify', 'do not read back: for endpoints that do not hold what was written')
    .option('--json', 'print JSON')
    .addHelpText(
      'after',
      examples(
        'knxwire hexabus write fd00::10 relay on',
        'knxwire hexabus write fd00::11 23 128 --no-verify',
      ),
    )
    .action((device: string, eid: number, text: string, flags: WriteFlags) =>
      withSocket(flags, async (socket, options) => {
        const datatype = flags.datatype ?? (await socket.queryEndpoint(device, eid, options)).datatype;
        if (datatype === 'Undefined') {
          throw new HexabusError(
            'UNEXPECTED_REPLY',
            `the device gives no data type for EID ${eid}: pass --datatype`,
          );
        }
        const value = parseValue(datatype, text);
        const result = await socket.write(device, eid, value, { ...options, verify: flags.verify });
        if (flags.json) print(toJson({ eid, ...value, result }));
        else say(`EID ${eid} = ${formatValue(value)}: ${result === 'sent' ? 'sent, not confirmed' : result}`);
      }),
    );
}
