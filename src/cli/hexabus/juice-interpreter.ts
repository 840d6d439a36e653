import { setImmediate } from 'node:timers/promises';
import { getSystemErrorMap } from 'node:util';
import { messageOf } from '../../common/errors';
import { show } from '../../common/text';
import {
  HEXABUS_PORT,
  HexabusError,
  HexabusSocket,
  type Generation,
  type Packet,
  type Peer,
} from '../../hexabus';
import { packetMembers, parseKeepingNumbers, toJson } from './json';
import { Field, invalidInput, readPacket, LineError } from './juice-input';
import type { Line } from './lines';

const MAX_SOCKETS = 256;

const FIELDS = new Map([
  ['listen', ['interface']],
  ['ignore', ['interface']],
  ['open', ['socket']],
  ['close', ['socket']],
  ['mcast_from', ['interface', 'socket']],
  ['bind', ['address', 'socket']],
  ['send', ['packet', 'to', 'socket']],
  ['quit', []],
]);

export interface JuiceOutput {
  packet(line: string): void;
  error(line: string): void;
  /** For a person, outside the stream. */
  note(message: string): void;
}

function packetLine(packet: Packet, from: Peer, socket: string | undefined): string {
  const members = { ...packetMembers(packet, from), socket };
  if ('value' in packet && packet.datatype === 'Bool')
    Object.assign(members, { value: Number(packet.value) });
  if ('value' in packet && packet.datatype === 'Float') {
    Object.assign(members, { value: Number(Math.fround(packet.value).toPrecision(6)) });
  }
  return toJson({ packet: members });
}

function errorMembers(error: unknown): Record<string, unknown> {
  if (error instanceof LineError) return error.members;
  const system = (category: string, code: number, message: string): Record<string, unknown> => ({
    type: 'system error',
    category,
    code,
    message: message.replace(/^./, (first) => first.toUpperCase()),
  });
  if (error instanceof HexabusError) {
    if (error.code === 'UNKNOWN_INTERFACE') return system('generic', 19, 'No such device');
    if (error.code === 'HOST_NOT_FOUND') return system('netdb', 1, 'Host not found');
    const { errno = 0 } = (error.cause ?? {}) as NodeJS.ErrnoException;
    const [, message] = getSystemErrorMap().get(errno) ?? [];
    if (message) return system('system', -errno, message);
  }
  return { type: 'unknown', diag: messageOf(error) };
}

/**
 * Sending alone never lets Node read. Replies to a batch of lines would overflow the system's buffer, and those that
 * wait at its end would be closed away. Only between two immediates are the sockets sure to be polled.
 */
async function readSockets(): Promise<void> {
  await setImmediate();
  await setImmediate();
}

/** The sockets of one hexajuice run, and its eight commands. */
export class JuiceInterpreter {
  readonly #generation: Generation;
  readonly #output: JuiceOutput;
  readonly #listener: HexabusSocket;
  readonly #sockets = new Map<string, HexabusSocket>();
  #closed = false;

  constructor(generation: Generation, output: JuiceOutput) {
    this.#generation = generation;
    this.#output = output;
    this.#listener = this.#create(undefined);
  }

  /** Carries out one line, or prints why not. False after `quit` or `close()`. */
  async take(line: Line): Promise<boolean> {
    if (this.#closed) return false;
    try {
      const input = new Field(parse(line));
      const command = input.required('command').text();
      this.#checkNames(command, input);
      await this.#perform(command, input);
      await readSockets();
      return command !== 'quit';
    } catch (error) {
      this.#output.error(toJson({ error: errorMembers(error) }));
      return true;
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([this.#listener, ...this.#sockets.values()].map((socket) => socket.close()));
  }

  // Clients of the original expect no line for these, but a typing error should not pass unseen.
  #checkNames(command: string, input: Field): void {
    const known = FIELDS.get(command);
    if (!known) return this.#output.note(`unknown command ${show(command)} ignored`);
    const packet = command === 'send' ? input.optional('packet') : undefined;
    const unknown =
      input.keys.find((key) => key !== 'command' && !known.includes(key)) ??
      (packet?.optional('to') && 'packet.to');
    if (unknown === undefined) return;
    // With a misspelt or misplaced `to`, a write that was meant for one device would go to all of them.
    if (!input.optional('to') && packet?.optional('type')?.text() === 'write') {
      throw invalidInput('unknown field in a write to the group', unknown);
    }
    this.#output.note(`unknown field ${show(unknown)} of ${command} ignored`);
  }

  async #perform(command: string, input: Field): Promise<void> {
    const text = (key: string): string => input.required(key).text();
    if (command === 'listen' || command === 'ignore') {
      await this.#listener[command](text('interface'));
    } else if (command === 'open') {
      this.#open(text('socket'));
    } else if (command === 'close') {
      const socket = this.#named(text('socket'));
      this.#sockets.delete(text('socket'));
      await socket.close();
    } else if (command === 'mcast_from') {
      const name = text('interface');
      this.#chosen(input).setMulticastInterface(name);
    } else if (command === 'bind') {
      const address = input.required('address').peer(0, 0);
      await this.#chosen(input).bind(address);
    } else if (command === 'send') {
      const packet = readPacket(input.required('packet'), this.#generation);
      const to = input.optional('to')?.peer(HEXABUS_PORT, 1);
      await this.#chosen(input).send(packet, to);
    }
  }

  #create(name: string | undefined): HexabusSocket {
    const socket = new HexabusSocket({ generation: this.#generation });
    socket.onPacket((packet, from) => this.#output.packet(packetLine(packet, from, name)));
    socket.onError((error) => {
      if (!error.details?.bytes) this.#output.error(toJson({ error: errorMembers(error) }));
    });
    return socket;
  }

  #open(name: string): HexabusSocket {
    if (this.#sockets.has(name)) throw invalidInput('socket name already used');
    if (this.#sockets.size >= MAX_SOCKETS) throw invalidInput(`more than ${MAX_SOCKETS} sockets`);
    const socket = this.#create(name);
    this.#sockets.set(name, socket);
    return socket;
  }

  #named(name: string): HexabusSocket {
    const socket = this.#sockets.get(name);
    if (!socket) throw invalidInput('unknown socket');
    return socket;
  }

  /** The original documents `""` as the default, but takes the only open socket. This serves clients of both. */
  #chosen(input: Field): HexabusSocket {
    const name = input.optional('socket')?.text();
    if (name !== undefined) return this.#named(name);
    const [first, second] = this.#sockets.values();
    const socket = this.#sockets.get('') ?? (second ? undefined : (first ?? this.#open('')));
    if (!socket) throw invalidInput('socket not specified');
    return socket;
  }
}

function parse(line: Line): unknown {
  if ('fault' in line) throw invalidInput(line.fault);
  try {
    return parseKeepingNumbers(line.text);
  } catch (error) {
    throw invalidInput(messageOf(error));
  }
}
