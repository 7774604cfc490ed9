// Tells live queries what a commit changed. How many rows are worth listing for that is the change record's concern,
// since the answer decides how a bulk write and its cascades are sent.
import type { Feature } from '../../model/model.js';
import { Announcement } from './announcement.js';

export const announcements: Feature = {
  appliesTo: () => true,
  observe: (unit) => unit.engine.announcer && new Announcement(unit, unit.engine.announcer),
};
