import type { Command } from 'commander';
import { HexabusError, type UploadProgress } from '../../hexabus';
import { readFileLimited } from '../../hexabus/compiler/source';
import { checkImage, readTarget } from '../../hexabus/image';
import { interrupted } from '../interrupt';
import { say } from '../say';
import { examples, UsageError } from '../usage';
import { addDeviceOptions, argumentOrFlag, DEVICE_HELP, withSocket, type DeviceFlags } from './options';

interface UploadFlags extends DeviceFlags {
  program?: string;
  ip?: string;
  keepName?: boolean;
  clear?: boolean;
  rename?: string;
}

function readImage(file: string): Buffer {
  try {
    return checkImage(readFileLimited(file));
  } catch (error) {
    if (!(error instanceof HexabusError) || error.code !== 'INVALID_IMAGE') throw error;
    const hint = /\.hb[ac]$/i.test(file) ? '; compile and assemble make one' : '';
    throw new HexabusError(error.code, `${file} is ${error.message}${hint}`);
  }
}

function showChunk({ done, total }: UploadProgress): void {
  // A terminal overwrites its line; a log gets every fifth chunk.
  if (process.stderr.isTTY) process.stderr.write(`chunk ${done} of ${total}\r`);
  else if (done > 0 && (done % 5 === 0 || done === total)) say(`chunk ${done} of ${total}`);
}

async function upload(argument: string | undefined, flags: UploadFlags): Promise<void> {
  const file = argumentOrFlag(argument, flags.program, '--program');
  const { rename, keepName } = flags;
  if ([file, flags.clear, rename].filter((task) => task !== undefined).length !== 1) {
    throw new UsageError('give exactly one of --program, --clear and --rename');
  }
  if (keepName && file === undefined) throw new UsageError('--keep-name goes with --program');
  const image = file === undefined ? undefined : readImage(file);
  const device = flags.ip ?? (image && readTarget(image));
  if (device === undefined) throw new UsageError('name the device with --ip');
  // An interrupted upload still says in what state it leaves the device.
  const abort = new AbortController();
  void interrupted().then(() => abort.abort());
  await withSocket(flags, async (socket, request) => {
    const options = { ...request, onProgress: showChunk, signal: abort.signal };
    if (image) await socket.upload(device, image, { ...options, keepName });
    else if (rename !== undefined) await socket.rename(device, rename, options);
    else await socket.clearProgram(device, options);
  });
  say(
    image
      ? `uploaded ${file} to ${device}`
      : `${rename === undefined ? 'cleared the program of' : 'renamed'} ${device}`,
  );
}

export function defineUpload(command: Command): void {
  command
    .description('store an image in a device and start it')
    .argument('[file]', 'the .hbs file')
    .option('-p, --program <file>', 'the same as the argument')
    .option('-i, --ip <device>', `${DEVICE_HELP} (default: the address in the image)`)
    .option('-k, --keep-name', "leave the device's name as it is")
    .option('-c, --clear', "erase the device's program instead")
    .option('-R, --rename <name>', 'only rename the device');
  addDeviceOptions(command, 3)
    .addHelpText(
      'after',
      examples('knxwire hexabus upload -p build/fan.hbs', 'knxwire hexabus upload -i fd00::10 --rename lamp'),
    )
    .action(upload);
}
