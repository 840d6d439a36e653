import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ActionReply, RoomAction } from '../../protocol.js';
import { post } from '../client.js';
import { attempt, refusalInWords } from '../outcome.js';
import { store } from '../store.js';
import { language, type Phrase, say } from '../words.js';
import { UNCONFIRMED } from './device.js';
import { house } from './house.js';
import { Icon, type IconName } from './icons.js';

const BUTTONS: Record<RoomAction, [title: Phrase, icon: IconName]> = {
  lightsOff: ['Lights off', 'lamp'],
  blindsUp: ['Blinds up', 'up'],
  blindsDown: ['Blinds down', 'down'],
};

/** Gives the names of the devices that were left out. A failure goes to the devices, which outlast this view. */
async function act(room: string, action: RoomAction): Promise<string[]> {
  const reply = await attempt(language, () =>
    post<ActionReply>('rooms/action', { room, action, at: store.now }),
  );
  if ('tone' in reply) {
    for (const id of house.actions.get(room)?.[action] ?? []) house.devices.get(id)?.tell(reply);
    return [];
  }
  for (const [id, outcome] of reply.outcomes) {
    const unsure = 'result' in outcome && outcome.result === 'acknowledged' ? UNCONFIRMED : undefined;
    const failed = 'code' in outcome && refusalInWords(language, outcome);
    house.devices.get(id)?.tell(failed || unsure);
  }
  return reply.leftOut.flatMap((id) => house.devices.get(id)?.info.name ?? []);
}

/** "Lights off" and the blinds of a room, where it has any. */
export function Actions({ room }: { room: string }): VNode | null {
  const [leftOut, setLeftOut] = useState<string[]>([]);
  const offered = Object.keys(house.actions.get(room) ?? {}) as RoomAction[];
  if (offered.length === 0 || house.readOnly) return null;
  return (
    <div class="actions">
      <div class="buttons">
        {offered.map((action) => (
          <button onClick={() => void act(room, action).then(setLeftOut)}>
            <Icon name={BUTTONS[action][1]} />
            {say(BUTTONS[action][0])}
          </button>
        ))}
      </div>
      <p class="note" role="status">
        {leftOut.length > 0 && say('Left as it was: {names}', { names: leftOut.join(', ') })}
      </p>
    </div>
  );
}
