// MFacto on the JDK alone: TreeMap's order, Double.toString, and the JCE's HMAC and RSA.
//
// Usage: java MFacto.java SECRET PUBLIC_KEY PRIVATE_KEY, with the keys in base64. Each
// line of input is "sign" or a signature to verify, then tab-separated fields of the form
// TYPE:NAME:VALUE, with the name and value in base64. Each gives one line of output.

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.security.KeyFactory;
import java.security.spec.PKCS8EncodedKeySpec;
import java.security.spec.X509EncodedKeySpec;
import java.util.Arrays;
import java.util.Base64;
import java.util.StringJoiner;
import java.util.TreeMap;
import javax.crypto.Cipher;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;

public class MFacto {
    public static void main(String[] args) throws Exception {
        var hmac = Mac.getInstance("HmacSHA256");
        hmac.init(new SecretKeySpec(args[0].getBytes(StandardCharsets.UTF_8), "HmacSHA256"));
        var rsa = KeyFactory.getInstance("RSA");
        var encrypt = Cipher.getInstance("RSA/ECB/PKCS1Padding");
        encrypt.init(Cipher.ENCRYPT_MODE, rsa.generatePublic(new X509EncodedKeySpec(bytes(args[1]))));
        var decrypt = Cipher.getInstance("RSA/ECB/PKCS1Padding");
        decrypt.init(Cipher.DECRYPT_MODE, rsa.generatePrivate(new PKCS8EncodedKeySpec(bytes(args[2]))));

        var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.US_ASCII));
        for (String line; (line = input.readLine()) != null; ) {
            String[] columns = line.split("\t");
            byte[] mac = Base64.getEncoder().encode(hmac.doFinal(signingText(columns).getBytes(StandardCharsets.UTF_8)));
            if (columns[0].equals("sign")) {
                System.out.println(Base64.getEncoder().encodeToString(encrypt.doFinal(mac)));
            } else {
                System.out.println(Arrays.equals(mac, decrypt.doFinal(bytes(columns[0]))) ? "valid" : "invalid");
            }
        }
    }

    static String signingText(String[] columns) {
        var fields = new TreeMap<String, Object>();
        for (int i = 1; i < columns.length; i++) {
            String[] field = columns[i].split(":", -1);
            String value = text(field[2]);
            fields.put(text(field[1]), switch (field[0]) {
                case "long" -> Long.valueOf(value);
                case "double" -> Double.valueOf(value);
                case "boolean" -> Boolean.valueOf(value);
                default -> value;
            });
        }
        var joined = new StringJoiner("&");
        fields.forEach((name, value) -> joined.add(name + "=" + value));
        return joined.toString();
    }

    static byte[] bytes(String base64) {
        return Base64.getDecoder().decode(base64);
    }

    static String text(String base64) {
        return new String(bytes(base64), StandardCharsets.UTF_8);
    }
}
