const given = process.env.OWNSIDE_TEST_SEED || undefined;
if (given && !(/^[1-9]\d*$/.test(given) && Number(given) <= 1e9))
  throw new Error(`OWNSIDE_TEST_SEED is "${given}"; give a whole number from 1 to 1000000000.`);

/** The seed in OWNSIDE_TEST_SEED, or else the test's usual one, so that every plain run tries the same cases. */
export const seedOr = (usual) => Number(given ?? usual);

export const SEED = seedOr(1);
