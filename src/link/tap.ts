import type { KnxError } from '../common/errors';
import type { LData } from '../frames/cemi';
import type { Link, LinkListener, OpenLink, Outcome } from './contracts';

/** The gateway that shares a connection's link. None of its methods may throw. */
export interface TapUser {
  /** A frame from the bus. The connection hears it only if the user passes it to `Tap.indicate`. */
  received(frame: LData): void;
  /** Why a frame of the connection itself must not leave, if it must not. */
  refusal(frame: LData): KnxError | undefined;
  /** What became of any frame that the link was given. It is told before the next frame is received. */
  sent(frame: LData, outcome: Outcome): void;
}

/**
 * Lets a gateway share the links of a connection. It lies below Data Secure, so the gateway deals in frames as they
 * are on the wire, and its clients gain nothing from the connection's keys.
 */
export class Tap {
  /** Without one, every frame passes straight through. */
  user: TapUser | undefined;
  readonly #relayed = new WeakSet<Buffer>();
  #listener: LinkListener | undefined;

  /** Marks the frame with this very TPDU as the gateway's: the connection neither secures it nor reports it as its own. */
  markRelayed(tpdu: Buffer): void {
    this.#relayed.add(tpdu);
  }

  isRelayed({ tpdu }: LData): boolean {
    return this.#relayed.has(tpdu);
  }

  /** Tells the connection of a frame, as if its link had received it. */
  indicate(frame: LData): void {
    this.#listener?.indication(frame, false);
  }

  /** Makes one attempt of `open`, and gives its link with the tap in it. */
  async open(open: OpenLink, listener: LinkListener, signal: AbortSignal): Promise<Link> {
    this.#listener = listener;
    const tapped: LinkListener = {
      indication: (frame, secured) =>
        this.user ? this.user.received(frame) : listener.indication(frame, secured),
      notice: (notice) => listener.notice(notice),
      ready: () => listener.ready?.(),
      lost: (error) => listener.lost(error),
    };
    const link = await open(tapped, signal);
    const send: Link['send'] = (frame, done, isLate) => {
      const error = this.user && !this.isRelayed(frame) ? this.user.refusal(frame) : undefined;
      if (error) return done({ kind: 'failed', error });
      const tell = (outcome: Outcome): void => {
        // First, so that the connection's next frame gets its turn before the gateway's.
        done(outcome);
        this.user?.sent(frame, outcome);
      };
      link.send(frame, tell, isLate);
    };
    const { kind, peer, ip, readFeature } = link;
    return {
      kind,
      peer,
      ip,
      get address() {
        return link.address;
      },
      readFeature,
      indicateFirst: () => link.indicateFirst?.(),
      readyIn: () => link.readyIn?.() ?? 0,
      send,
      close: () => link.close(),
    };
  }
}
