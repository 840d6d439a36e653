// Raw cEMI in and out of a connection.
import { KnxError } from '../common/errors';
import { hex, show } from '../common/text';
import type { Outgoing, Port } from '../core/port';
import { decodeCemi, encodeCemi, type LData } from '../frames/cemi';

/** A cEMI message, as a connection heard it or a recording holds it. */
export interface CemiMessage {
  time: Date;
  /** An L_Data.ind from the bus, an L_Data.con for a frame that we sent, or an L_Busmon.ind. */
  cemi: Buffer;
  /** The plain TPDU of a frame that KNX Data Secure protected. */
  decrypted?: Buffer;
}

/** The frame of a caller's L_Data.req. Throws `INVALID_ARGUMENT` or `MALFORMED_FRAME`. */
export function outgoingOf(cemi: Uint8Array): Outgoing {
  if (!(cemi instanceof Uint8Array))
    throw new KnxError('INVALID_ARGUMENT', `expected a Buffer, not ${show(cemi)}`);
  // A copy, since the frame may wait while the caller reuses its bytes.
  const frame = decodeCemi(Buffer.from(cemi));
  if (frame?.code !== 'L_Data.req') {
    const code = hex(cemi.subarray(0, 1));
    throw new KnxError('INVALID_ARGUMENT', `only an L_Data.req can be sent; it begins with 11, not ${code}`);
  }
  const { code: _code, error: _error, source, ...fields } = frame;
  return source === 0 ? fields : { ...fields, source };
}

/** Tells every frame of a port as a message, while that is `wanted`. Returns how to stop. */
export function watchCemi(
  port: Port,
  busMonitor: boolean,
  tell: (message: CemiMessage) => void,
  wanted: () => boolean,
): () => void {
  const message = (cemi: Buffer, plain: LData | undefined): CemiMessage =>
    plain ? { time: new Date(), cemi, decrypted: Buffer.from(plain.tpdu) } : { time: new Date(), cemi };

  if (!busMonitor) {
    return port.subscribeAll(({ frame, secured, local }) => {
      if (wanted())
        tell(
          message(encodeCemi(local ? { ...frame, code: 'L_Data.con' } : frame), secured ? frame : undefined),
        );
    });
  }

  // A monitored frame arrives just before its notice. Only the arrival has been through Data Secure.
  let plain: LData | undefined;
  const unsubscribe = port.subscribeAll(({ frame, secured }) => (plain = secured ? frame : undefined));
  const unwatch = port.watch((notice) => {
    if (notice.kind !== 'monitored') return;
    const decrypted = plain;
    plain = undefined;
    if (wanted()) tell(message(Buffer.from(notice.cemi), decrypted));
  });
  return () => {
    unsubscribe();
    unwatch();
  };
}
