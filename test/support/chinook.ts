import { join } from 'node:path';

const folder = process.env.OWNSIDE_SAMPLE_DATA;

/** The script of Luis Rocha's sample database (MIT), which the repository does not hold. */
export const CHINOOK = folder && join(folder, 'chinook.sql');
export const NO_CHINOOK = 'OWNSIDE_SAMPLE_DATA names no folder with chinook.sql';
