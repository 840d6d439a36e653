import { KnxError } from '../../src/common/errors';
import * as opener from '../../src/core/opener';
import { lData } from '../../src/frames/cemi';
import { standIn } from '../support/stand-in';

export const OUR_ADDRESS = 0x11fa;

/** What the next link is plugged into. The rig sets it. */
export const socket = { line: undefined };

/** Gives the connections of a test file a link straight onto a simulator's bus, so that a fake clock can run it. */
export const useMemoryLink = () => standIn(opener, { openerOf });

function openerOf() {
  const { line } = socket;
  return { open: async (listener) => open(line, listener), close: async () => {} };
}

function open(line, listener) {
  const timers = new Set();
  let pending;
  // Each delay is one copy of the frame. No delay at all loses it.
  const travel = (frame, direction, arrive) => {
    for (const delay of line.fate(frame, direction)) {
      const timer = setTimeout(() => (timers.delete(timer), arrive()), delay);
      timers.add(timer);
    }
  };
  const place = line.bus.attach({
    hear: (frame) => travel(frame, 'in', () => listener.indication(frame, false)),
  });
  const close = async () => {
    place.detach();
    timers.forEach(clearTimeout);
    clearTimeout(pending?.timer);
    pending?.done({ kind: 'interrupted', progress: 'acknowledged' });
    pending = undefined;
  };
  line.listener = listener;
  line.cut = () => listener.lost(new KnxError('LINK_LOST', 'the cable was pulled'));
  return {
    kind: 'tunnel',
    peer: 'memory',
    address: OUR_ADDRESS,
    close,
    send(request, done) {
      const frame = lData({ ...request, code: 'L_Data.ind' });
      const timer = setTimeout(() => {
        pending = undefined;
        line.sent.push({ ...request, time: performance.now() });
        const taken = frame.group || line.behindCoupler || line.bus.acknowledges(frame.destination);
        if (!taken || line.dead)
          return done({ kind: 'failed', error: new KnxError('NOT_CONFIRMED', 'no ACK') });
        travel(frame, 'out', () => place.send(frame));
        done({ kind: 'delivered', result: 'confirmed' });
      }, line.frameTime);
      pending = { timer, done };
    },
  };
}
