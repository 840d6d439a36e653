import { BOOLEAN, OBJECT, oneOf } from '../../../common/options';
import { clickOf, cursorOf, field, get, post, textOf, type Endpoints } from '../endpoint';
import { ROOM_ACTIONS, type Rooms } from './rooms';

/** All that the family may ask. These routes name devices and rooms, and never a group address. */
export const roomEndpoints = (rooms: () => Rooms): Endpoints => ({
  rooms: get(['cursor'], (fields, { caller }) => rooms().since(cursorOf(fields), caller!.role), 'family'),
  'rooms/read': post([], () => rooms().read(), 'family'),
  'rooms/series': get(
    ['device'],
    (fields, { caller }) => rooms().series(textOf(fields, 'device'), caller!.role),
    'family',
  ),
  'rooms/command': post(
    ['device', 'changes', 'at', 'confirmed'],
    (fields, { caller }) =>
      rooms().command(textOf(fields, 'device'), field(fields, 'changes', OBJECT), {
        role: caller!.role,
        click: clickOf(fields),
        confirmed: field({ confirmed: false, ...fields }, 'confirmed', BOOLEAN),
      }),
    'family',
  ),
  'rooms/action': post(
    ['room', 'action', 'at'],
    (fields, { caller }) =>
      rooms().act(
        textOf(fields, 'room'),
        field(fields, 'action', oneOf(...ROOM_ACTIONS)),
        caller!.role,
        clickOf(fields),
      ),
    'family',
  ),
});
