import type { Command } from 'commander';
import { integerFrom, repeated } from './usage';

/** Adds the flags of the Matter bridge to a command. */
export function addMatterOptions(command: Command): Command {
  return command
    .option('--matter', 'be a Matter bridge for the building; needs --data')
    .option('--matter-rooms <room>', 'offer only this room or floor; may be repeated', repeated)
    .option('--matter-guarded <device>', 'also offer this door, lock or the like; may be repeated', repeated)
    .option('--matter-invert-covers', "count a cover's percent from the other end")
    .option('--matter-port <port>', 'its UDP port instead of 5540', integerFrom(1, 0xffff))
    .option('--matter-interface <name>', 'announce it only on this network interface');
}
