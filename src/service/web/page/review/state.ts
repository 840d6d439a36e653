import { addTo } from '../../../../common/lists.js';
import type { Proposal, ReviewDevice, ReviewState } from '../../review/protocol.js';
import { get, post, reasonOf, Refused } from '../client.js';
import { capitalised } from '../format.js';
import { redraw } from '../redraw.js';

/** The building file as the server last showed it. */
class Reviewed {
  state: ReviewState | undefined;
  devices: readonly ReviewDevice[] = [];
  proposals: readonly Proposal[] = [];
  /** The doubtful devices by their pattern, the largest group first. */
  groups: (readonly [pattern: string, members: ReviewDevice[]])[] = [];
  /** The row that is unfolded: its list, and the device's id. */
  open = '';
  /** A decision is on its way. */
  busy = false;
  error = '';
  #asked = 0;

  async refresh(): Promise<void> {
    const asked = ++this.#asked;
    const state = await get<ReviewState>('review', { cursor: this.state?.cursor ?? '' });
    if (asked !== this.#asked) return;
    this.state = state;
    if (state.devices) {
      this.devices = state.devices;
      this.proposals = state.proposals!;
      const groups = new Map<string, ReviewDevice[]>();
      for (const device of state.devices) if (device.pattern) addTo(groups, device.pattern, device);
      this.groups = [...groups].sort(([, a], [, b]) => b.length - a.length);
    }
    void redraw();
  }

  /** Sends a decision about the version that is shown, unless `body` names another. Says whether it was taken. */
  async decide(path: string, body: object): Promise<boolean> {
    if (this.busy) return false;
    [this.busy, this.error] = [true, ''];
    void redraw();
    try {
      await post(`review/${path}`, { version: this.state?.version, ...body });
    } catch (error) {
      const unknown = error instanceof Refused ? '' : ', so it is not known whether this was saved';
      this.error = `${capitalised(reasonOf(error))}${unknown}.`;
    }
    await this.refresh().catch(() => {});
    this.busy = false;
    void redraw();
    return !this.error;
  }
}

export const review = new Reviewed();
