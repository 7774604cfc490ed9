const cleanUps = [];

/** Runs `cleanUp` when the test file ends, before those that were given earlier. */
export const afterFile = (cleanUp) => cleanUps.push(cleanUp);

/** One failure must not leave the other servers running beside the next file. */
export async function cleanUpFile() {
  const errors = [];
  for (const cleanUp of cleanUps.splice(0).reverse()) {
    try {
      await cleanUp();
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw errors[0];
}
