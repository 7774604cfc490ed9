/** Objects with lower ids came with PostgreSQL. */
export const FIRST_USER_OID = 16_384;
