import { hashPassword, verifyPassword } from "./passwords.ts";

test("a hash is salted, and matches its password however the letters were composed", async () => {
  const [hash, again] = await Promise.all([hashPassword("caf\u00e9"), hashPassword("caf\u00e9")]);
  expect(hash).not.toBe(again);
  const tries = [
    verifyPassword("cafe\u0301", hash),
    verifyPassword("cafe", hash),
    verifyPassword("", undefined),
  ];
  expect(await Promise.all(tries)).toEqual([true, false, false]);
});
