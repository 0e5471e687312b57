// They share two nodes, between which every request alternates.
import "./sign-in/users.ts";
import "./sign-in/providers.ts";
import "./sign-in/oidc.ts";
import "./sign-in/oidc-failures.ts";
import "./sign-in/totp.ts";
import "./sign-in/new-key.ts";
import { CLIENT_SECRET } from "../support/oidc.ts";
import { NEXT_ENCRYPTION_KEY, PASSWORD, search } from "./sign-in/world.ts";

const [TOTP_SEED, ID_TOKEN] = [expect.stringMatching(/^[A-Z2-7]{32}$/), expect.stringMatching(/^eyJ/)];

test("no secret that these tests used is found anywhere", () =>
  search.expectNoLeak([CLIENT_SECRET, PASSWORD, NEXT_ENCRYPTION_KEY, TOTP_SEED, ID_TOKEN]));
