// They share two nodes, between which every request alternates. The last part searches all that the others left.
import "./sign-in/users.ts";
import "./sign-in/providers.ts";
import "./sign-in/oidc.ts";
import "./sign-in/oidc-failures.ts";
import "./sign-in/totp.ts";
import "./sign-in/secrets.ts";
