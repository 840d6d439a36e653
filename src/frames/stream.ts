import { decodeHeader, HEADER_SIZE } from './header';

/** Cuts a TCP stream into frames. It holds at most one unfinished frame: 65,535 bytes. */
export class FrameSplitter {
  #rest: Buffer | undefined;

  /** Throws `MALFORMED_FRAME` at a bad header, after which the stream has no known frame boundary. */
  push(chunk: Buffer, deliver: (frame: Buffer) => void): void {
    let bytes = this.#rest ? Buffer.concat([this.#rest, chunk]) : chunk;
    this.#rest = undefined;
    while (bytes.length >= HEADER_SIZE) {
      const { totalLength } = decodeHeader(bytes);
      if (bytes.length < totalLength) break;
      deliver(bytes.subarray(0, totalLength));
      bytes = bytes.subarray(totalLength);
    }
    if (bytes.length > 0) this.#rest = bytes;
  }
}
